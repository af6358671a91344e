- name: Install the release
  ansible.builtin.import_tasks: install.yml
  when: not ansible_check_mode

- name: Copy the files that the config names
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: "{{ __rfid2mqtt_etc }}/"
    mode: "0640"
  loop: "{{ rfid2mqtt_files }}"
  diff: false
  register: __rfid2mqtt_files

# Not `validate`, which checks in a temporary folder, where the config's relative paths lead nowhere.
- name: Write the config beside the one in use
  ansible.builtin.template:
    src: config.toml.j2
    dest: "{{ __rfid2mqtt_etc }}/config.toml.next"
    mode: "0640"
  diff: false

- name: Check it and put it to use
  when: not ansible_check_mode
  block:
    - name: Check the config
      ansible.builtin.command:
        argv:
          - "{{ rfid2mqtt_root }}/usr/local/bin/rfid2mqtt"
          - check
          - "--config={{ __rfid2mqtt_etc }}/config.toml.next"
      changed_when: false

    - name: Put the config to use
      ansible.builtin.import_tasks: activate.yml
