// The rules that one message is enough to judge.
import { formatIp } from '../../../frame/addresses.js';
import { type Datagram, UNKNOWN } from '../../../frame/datagram.js';
import { MAX_MESSAGE } from '../../../frame/sizes.js';
import { signalEnd } from '../../../signals/signal.js';
import { plural } from '../../../support/words.js';
import type { KnownPort } from '../../pipeline/config-index.js';
import type { Flow } from '../../pipeline/flows.js';
import type { MessageCheck } from './check.js';

export const UNKNOWN_PORT: MessageCheck = {
  on: 'message',
  onlyHeaders: true,
  test: ({ size, echoType }, { known, ports }) =>
    ports.length === 0 &&
    known !== undefined &&
    size <= MAX_MESSAGE &&
    // A VL with ICMP_en answers echo without a port.
    !(echoType !== UNKNOWN && known.vl.icmp),
  describe: ({ src, srcPort, dst, dstPort }) =>
    `no port matches ${formatIp(src)}:${srcPort} to ${formatIp(dst)}:${dstPort}`,
};

const portCutShort = ({ size }: Datagram, { ports }: Flow): KnownPort | undefined =>
  ports.find(({ signalsEnd }) => size < signalsEnd);

export const SHORT_MESSAGE: MessageCheck = {
  on: 'message',
  onlyHeaders: true,
  test: ({ size }, { signalsEnd }) => size < signalsEnd,
  describe(message, flow) {
    const signal = portCutShort(message, flow)?.signals.find((one) => signalEnd(one) > message.size);
    return `a message has ${plural(message.size, 'byte')}, and signal ${signal?.name ?? ''} needs ${signal ? signalEnd(signal) : 0}`;
  },
  port: (message, flow) => portCutShort(message, flow)?.port,
};
