- name: Look for Python's venv module
  ansible.builtin.command:
    argv: ["{{ rfid2mqtt_python }}", -c, import ensurepip]
  register: __rfid2mqtt_venv
  changed_when: false
  failed_when: false

- name: Install Python's venv module
  ansible.builtin.apt:
    name: python3-venv
    update_cache: true
  when: __rfid2mqtt_venv.rc != 0 and rfid2mqtt_root == ""

# The scratch files are gone again at the end, so only the installer can report a change.
- name: Run the installer from a copy of the source
  block:
    - name: Make a scratch file on the control machine
      ansible.builtin.tempfile:
        suffix: .tar.gz
      delegate_to: localhost
      become: false
      register: __rfid2mqtt_archive
      changed_when: false

    - name: Pack the source
      ansible.builtin.command:
        argv: [git, archive, "--output={{ __rfid2mqtt_archive.path }}", "{{ rfid2mqtt_version }}"]
        chdir: "{{ rfid2mqtt_repository }}"
      delegate_to: localhost
      become: false
      changed_when: false

    - name: Make a scratch folder on the gateway
      ansible.builtin.tempfile:
        state: directory
      register: __rfid2mqtt_source
      changed_when: false

    - name: Unpack the source
      ansible.builtin.unarchive:
        src: "{{ __rfid2mqtt_archive.path }}"
        dest: "{{ __rfid2mqtt_source.path }}"
      changed_when: false

    - name: Run the installer
      ansible.builtin.command:
        argv:
          - bash
          - "{{ __rfid2mqtt_source.path }}/deploy/systemd/install.sh"
          - --root
          - "{{ rfid2mqtt_root or '/' }}"
          - --extras
          - "{{ rfid2mqtt_extras | join(',') }}"
      environment:
        PYTHON: "{{ rfid2mqtt_python }}"
      register: __rfid2mqtt_installer
      changed_when: "'is up to date' not in __rfid2mqtt_installer.stdout"

  always:
    - name: Remove the scratch file
      ansible.builtin.file:
        path: "{{ __rfid2mqtt_archive.path }}"
        state: absent
      delegate_to: localhost
      become: false
      changed_when: false
      when: __rfid2mqtt_archive.path is defined

    - name: Remove the scratch folder
      ansible.builtin.file:
        path: "{{ __rfid2mqtt_source.path }}"
        state: absent
      changed_when: false
      when: __rfid2mqtt_source.path is defined
