gateways:
  vars:
    rfid2mqtt_config:
      gateway:
        id: "{{ inventory_hostname }}"
        groups: [warehouse]
      mqtt:
        url: ["mqtts://broker-1.example.com", "mqtts://broker-2.example.com"]
        username: "{{ inventory_hostname }}"
        # Keep each host's password in Ansible Vault.
        password: "{{ mqtt_password }}"
      readers: "{{ readers }}"
  hosts:
    dock-1:
      readers:
        door: { driver: dl990, port: /dev/serial0 }
    dock-2:
      readers:
        gate: { driver: firmsys, port: /dev/serial0 }
