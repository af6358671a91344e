__rfid2mqtt_etc: "{{ rfid2mqtt_root }}/etc/rfid2mqtt"
