<?xml version="1.0" encoding="utf-8"?>
<!-- Each VL stands twice, to write and to read, so that one board hears what it sends. Times are in ms. -->
<configuration format="2" name="loopback">
  <!-- A sampling port holds one value, and repeats it every period. -->
  <VL name="AIR_DATA" vlid="100" direction="write" bag="8" LMax="128">
    <port name="ALT" port_type="Sampling" d_size="16" period="32" src_ip_address="10.1.1.1" src_port="2000" dest_port="3000">
      <signal name="alt" type="float32" offset="8" unit="ft" status="4"/>
    </port>
  </VL>
  <VL name="AIR_DATA" vlid="100" direction="read" bag="8" LMax="128">
    <port name="ALT" port_type="Sampling" d_size="16" period="32" src_ip_address="10.1.1.1" src_port="2000" dest_port="3000">
      <signal name="alt" type="float32" offset="8" unit="ft" status="4"/>
    </port>
  </VL>

  <!-- A queuing port delivers each message once. With frag_en, a message may be up to 8192 bytes. -->
  <VL name="MAINTENANCE" vlid="200" direction="write" bag="2" LMax="1518" frag_en="yes">
    <port name="LOG" port_type="Queuing" depth="64" src_ip_address="10.1.1.1" src_port="2001" dest_port="3001"/>
  </VL>
  <VL name="MAINTENANCE" vlid="200" direction="read" bag="2" LMax="1518" frag_en="yes">
    <port name="LOG" port_type="Queuing" depth="360" src_ip_address="10.1.1.1" src_port="2001" dest_port="3001"/>
  </VL>
</configuration>
