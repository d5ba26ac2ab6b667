<?xml version="1.0" encoding="utf-8"?>
<!-- A loader and a unit on one board, with a VL each way. SAP ports carry requests and answers, and ICMP ports echo. -->
<configuration format="2" name="sap">
  <VL name="TO_UNIT" vlid="300" direction="write" bag="2" LMax="600" ICMP_VLID="301">
    <port name="ASK" port_type="SAP" src_ip_address="10.1.1.1" src_port="5000"/>
    <port name="PING" port_type="ICMP" src_ip_address="10.1.1.1" dst_ip_address="10.1.2.1"/>
  </VL>
  <VL name="TO_UNIT" vlid="300" direction="read" bag="2" LMax="600" ICMP_VLID="301">
    <port name="REQUESTS" port_type="SAP" dst_ip_address="10.1.2.1" dest_port="69"/>
    <port name="ECHO" port_type="ICMP" dst_ip_address="10.1.2.1"/>
  </VL>
  <VL name="TO_LOADER" vlid="301" direction="write" bag="2" LMax="600">
    <port name="ANSWER" port_type="SAP" src_ip_address="10.1.2.1" src_port="69"/>
  </VL>
  <VL name="TO_LOADER" vlid="301" direction="read" bag="2" LMax="600">
    <port name="ANSWERS" port_type="SAP" dst_ip_address="10.1.1.1" dest_port="5000"/>
    <port name="PONG" port_type="ICMP" dst_ip_address="10.1.1.1"/>
  </VL>
</configuration>
