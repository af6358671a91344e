- name: Put the config in place
  ansible.builtin.copy:
    src: "{{ __rfid2mqtt_etc }}/config.toml.next"
    dest: "{{ __rfid2mqtt_etc }}/config.toml"
    remote_src: true
    mode: "0640"
    backup: true
  diff: false
  register: __rfid2mqtt_placed

- name: Run the gateway, or go back to the config that it had
  block:
    # A restart, because a reload leaves some settings as they were.
    - name: Run the gateway
      ansible.builtin.systemd_service:
        name: rfid2mqtt
        state: "{{ 'restarted' if __rfid2mqtt_placed is changed or __rfid2mqtt_files is changed else 'started' }}"
      register: __rfid2mqtt_service

    # A wrong password passes the check, and the gateway runs without a broker.
    - name: Wait until it has reached its broker
      ansible.builtin.shell: >-
        journalctl --output=cat "_SYSTEMD_INVOCATION_ID=$(systemctl show --value --property=InvocationID rfid2mqtt)"
      register: __rfid2mqtt_log
      changed_when: false
      until: "'connected to ' in __rfid2mqtt_log.stdout"
      retries: "{{ rfid2mqtt_connect_timeout | int // 2 + 1 }}"
      delay: 2
      when:
        - rfid2mqtt_connect_timeout | int > 0
        - __rfid2mqtt_service is changed or __rfid2mqtt_installer is changed

  rescue:
    - name: Go back to the config that it had
      when: __rfid2mqtt_placed.backup_file is defined
      block:
        - name: Put the old config back
          ansible.builtin.copy:
            src: "{{ __rfid2mqtt_placed.backup_file }}"
            dest: "{{ __rfid2mqtt_etc }}/config.toml"
            remote_src: true
            mode: "0640"
          diff: false

        # After a first install there is nothing to go back to but an empty config.
        - name: Run the gateway as it ran before
          ansible.builtin.systemd_service:
            name: rfid2mqtt
            state: "{{ 'restarted' if __rfid2mqtt_service.status.ActiveState | d('active') == 'active' else 'stopped' }}"

    - name: End the rollout
      ansible.builtin.fail:
        msg: The gateway did not start or did not reach its broker. Its config is as it was before.

  always:
    # It may hold a password that has been replaced.
    - name: Remove the copy of the old config
      ansible.builtin.file:
        path: "{{ __rfid2mqtt_placed.backup_file }}"
        state: absent
      when: __rfid2mqtt_placed.backup_file is defined
