<?xml version="1.0" encoding="utf-8"?>
<!-- The display that listens to air-data.xml. -->
<configuration format="2" name="display">
  <VL name="AIR_DATA" vlid="1200" direction="read" bag="32" LMax="128" max_jitter="10">
    <port name="AIR" port_type="Sampling" d_size="24" period="256" src_ip_address="10.1.4.1" src_port="4000" dest_port="4100">
      <signal name="alt" type="float32" offset="8" unit="ft" status="4"/>
      <signal name="ias" type="uint16" offset="12" scale="0.1" unit="kt" status="5"/>
      <signal name="overspeed" type="bool" offset="16" bit="0" status="5"/>
    </port>
  </VL>
  <VL name="MAINTENANCE" vlid="1201" direction="read" bag="4" LMax="256">
    <port name="EVENTS" port_type="Queuing" depth="64" src_ip_address="10.1.4.2" src_port="4001" dest_port="4101"/>
  </VL>
</configuration>
