# ansible-playbook -i inventory.yml rollout.yml
- name: Roll out rfid2mqtt
  hosts: gateways
  become: true
  gather_facts: false
  # One gateway goes first, and the first failure ends the rollout.
  serial: [1, 10%, 25%]
  max_fail_percentage: 0
  roles:
    - rfid2mqtt
