# config.toml, as a mapping of its sections.
rfid2mqtt_config: "{{ undef(hint='set rfid2mqtt_config; see inventory.example.yml') }}"
# Files on the control machine to put beside the config, such as certificates.
rfid2mqtt_files: []

# The git repository on the control machine, and the tag, branch or commit to install from it.
rfid2mqtt_repository: "{{ role_path }}/../../../.."
rfid2mqtt_version: HEAD
rfid2mqtt_extras: []
rfid2mqtt_python: /usr/bin/python3

# Seconds in which a restarted gateway must reach its broker. 0 does not wait.
rfid2mqtt_connect_timeout: 60
# A folder to install below, to try the role out.
rfid2mqtt_root: ""
