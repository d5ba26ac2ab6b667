/*
 * A stand-in for UEI's header, written for the tests from the published call signatures. Every layout and value here
 * is made up, and differs between VARIANT 1 and 2. Other macros make SDKs that set-up must cope with or refuse.
 */
#include <stdint.h>
#include "variant.h"

#if VARIANT == 1
#define DQ_UDP_DAQ_PORT 7001
#define AR664_VL_USE_A 0x10
#define AR664_VL_USE_B 0x20
#define AR664_CTRL_ENABLE_A 0x1
#define AR664_CTRL_ENABLE_B 0x2
#define AR664_CTRL_ETH100_A 0x100
#define AR664_CTRL_ETH100_B 0x200
#define DQ_SS0IN 3
#define DQ_SS0OUT 4
#define DQ_VMAP_SPEC_CHANNEL 0x40
typedef struct { uint32_t model, ipaddr, sernum, caldate, mfgdate; uint16_t devmod[4]; } DQRDCFG;
typedef struct { uint32_t buscfg, speed; } AR664_ARCFG;
typedef struct { int VlId, PortID, VlHandle, PortHandle, Status, Line; } AR664_CFG_HANDLES;
typedef struct { uint32_t iomc_fw_ver, afdx_fw_ver, afdx_fw_date; } AR664_DEV_INFO;
typedef struct { uint8_t eth[14]; uint32_t timestamp; uint8_t sn; } AR664_HEADERS;
typedef struct { uint32_t pkts_rcv, link_err, ic_drop, rm_drop, rm_skewmax; } AR664_BUS_STAT;
typedef struct { int max_payload_sz, mtu; double refreshRate; } DQ_RTMAP_PARAM;
#define RM_DROP rm_drop
#else
enum {
  DQ_UDP_DAQ_PORT = 7002, AR664_VL_USE_A = 0x8000, AR664_VL_USE_B = 0x4, AR664_CTRL_ENABLE_A = 0x80, AR664_CTRL_ENABLE_B = 0x8,
  AR664_CTRL_ETH100_A = 0x1, AR664_CTRL_ETH100_B = 0x10000, DQ_SS0IN = 1, DQ_SS0OUT = 0, DQ_VMAP_SPEC_CHANNEL = 0x2
};
typedef struct { uint32_t devmod[12]; char spare[7]; uint32_t sernum; uint16_t model; } DQRDCFG;
typedef struct { char spare[24]; uint32_t speed; uint16_t buscfg; } AR664_ARCFG;
typedef struct { int64_t Line; int16_t Status; uint32_t PortHandle, VlHandle; char spare[9]; uint32_t PortID; uint16_t VlId; } AR664_CFG_HANDLES;
typedef struct { char afdx_fw_date[16]; uint8_t afdx_fw_ver[4], iomc_fw_ver[4]; } AR664_DEV_INFO;
typedef struct { uint32_t sn; char spare[100]; uint64_t timestamp; } AR664_HEADERS;
typedef struct { uint64_t rdnd_drop; char spare[50]; uint32_t udp_port_err, intg_drop; uint64_t pkts_rcv; } AR664_BUS_STAT;
typedef struct { float refreshRate; uint16_t mtu; uint32_t max_payload_sz; } DQ_RTMAP_PARAM;
#define RM_DROP rdnd_drop
#endif

#ifdef NINE_ARGUMENTS
#define STORED
#else
#define STORED uint32_t *stored,
#endif
#ifndef READ_TYPE
#define READ_TYPE int
#endif
#ifndef ENABLE_EXTRA
#define ENABLE_EXTRA
#endif

int DqInitDAQLib(void);
void DqCleanUpDAQLib(void);
uint32_t DqGetLibVersion(void);
char *DqTranslateError(int code);
int DqOpenIOM(char *ip, uint16_t port, uint32_t timeout_ms, int *hd, DQRDCFG **cfg);
int DqCloseIOM(int hd);
int DqAdv664GetDeviceInfo(int hd, int devn, AR664_DEV_INFO *info);
int DqAdv664ClearConfig(int hd, int devn, int bus_mask);
int DqAdv664SetConfig(int hd, int devn, int flags, int action, AR664_ARCFG *cfg, char *path, int *count, AR664_CFG_HANDLES **table);
int DqAdv664SendScheduleTable(int hd, int devn, int flags);
int DqAdv664Enable(int hd, int devn, uint32_t bus_mask ENABLE_EXTRA);
int DqAdv664EnableVLPort(int hd, int devn, int enable, int count, int *handles);
int DqAdv664VLPortStatus(int hd, int devn, int count, int *handles, uint32_t *status);
int DqAdv664GetBusStat(int hd, int devn, int chan, AR664_BUS_STAT *stat, int clear);
int DqAdv664SendMessage(int hd, int devn, int handle, uint32_t flags, int size, uint8_t *data, int *written, STORED uint32_t *available, uint32_t *status);
int DqAdv664RecvMessageHdr(int hd, int devn, int handle, uint32_t flags, int size, uint8_t *data, READ_TYPE *read, AR664_HEADERS *headers, uint32_t *available, uint32_t *status);
int DqRtVmapInitEx(int hd, int *id, DQ_RTMAP_PARAM *parameters);
int DqRtVmapAddChannel(int hd, int id, int devn, int subsystem, int *channels, int *flags, int count);
int DqRtVmapStart(int hd, int id);
int DqRtVmapInitOutputPacket(int hd, int id);
int DqRtVmapWriteOutput(int hd, int id, int devn, int channel, int size, uint8_t *data);
int DqRtVmapPlusWriteOutput(int hd, int id, int devn, int channel, int handle, int size, uint8_t *data);
int DqRtVmapRequestInput(int hd, int id, int devn, int channel, int size);
int DqRtVmapPlusRequestInput(int hd, int id, int devn, int channel, int handle, int size);
int DqRtVmapRefresh(int hd, int id, int flags);
int DqRtVmapReadInput(int hd, int id, int devn, int channel, int room, int *size, uint8_t *data);
int DqRtVmapStop(int hd, int id);
int DqRtVmapClose(int hd, int id);
