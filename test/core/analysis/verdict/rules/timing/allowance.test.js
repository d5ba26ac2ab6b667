import { expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent } from '../../../../../support/analysis.js';
import { port, vl, xml } from '../../../../../support/xml.js';

const sampling = (values) => port({ name: 'P', port_type: 'Sampling', d_size: 2, period: 32, ...values });
const other = (values) => port({ dest_port: 3001, depth: 3, ...values });
const link = (values, ...ports) => vl({ bag: 8, max_jitter: 1, ...values }, ...ports);
const FRAGMENTING = { frag_en: 'yes', LMax: 200 };

// With an LMax of 200, one frame holds a message of 153 bytes, and a fragment 160 bytes of the UDP datagram.
test.for([
  ['its own slot', 8, link({}, sampling())],
  [
    'one frame of another sampling port',
    16,
    link({}, sampling(), other({ port_type: 'Sampling', d_size: 2, depth: undefined })),
  ],
  ['the whole queue of a queuing port', 32, link({}, sampling(), other())],
  ['nothing of a disabled port', 8, link({}, sampling(), other({ enabled: 'no' }))],
  ['an echo', 16, link({ ICMP_en: 'yes' }, sampling())],
  ['one frame for each message that fits one', 32, link(FRAGMENTING, sampling(), other({ d_size: 153 }))],
  ['two frames for a message one byte longer', 56, link(FRAGMENTING, sampling(), other({ d_size: 154 }))],
  ['two frames for a message that just fills them', 56, link(FRAGMENTING, sampling(), other({ d_size: 312 }))],
  ['three frames for a message one byte longer', 80, link(FRAGMENTING, sampling(), other({ d_size: 313 }))],
  [
    'one turn of another sub-VL, however deep its queue',
    16,
    link({ n_subvl: 2 }, sampling({ subvl_id: 1 }), other({ subvl_id: 2 })),
  ],
  [
    'a turn of the other sub-VL for each frame of its own',
    64,
    link({ n_subvl: 2 }, sampling({ subvl_id: 1 }), other({ subvl_id: 1 }), other({ dest_port: 3002, subvl_id: 2 })),
  ],
  [
    'the queues of the sender, where the configuration has them',
    32,
    [link({}, sampling()), link({ direction: 'write' }, other(), sampling({ name: 'OUT' }))],
  ],
  [
    'the queues of the sender, whose other port differs only in its address',
    32,
    [
      link({}, sampling()),
      link({ direction: 'write' }, other({ dest_port: 3000, dst_ip_address: '10.9.9.1' }), sampling({ name: 'OUT' })),
    ],
  ],
  [
    'only the ports of the receiver, where the sender lacks the port',
    8,
    [link({}, sampling()), link({ direction: 'write' }, other())],
  ],
  ['half its period, where no BAG is stated', 16, link({ bag: undefined }, sampling())],
  ['slots that fill half its period, where no BAG is stated', 16, link({ bag: undefined }, sampling(), other())],
  [
    'the longest BAG under half its period, where none is stated',
    8,
    link({ bag: undefined }, sampling({ period: 31 })),
    31,
  ],
  [
    'slots of 1 ms, where no BAG is stated and none is short enough',
    21,
    link({ bag: undefined }, sampling(), other({ depth: 20 })),
  ],
  ['one BAG, which is also its period if it states a shorter one', 8, link({}, sampling({ period: 3 })), 8],
])('a message may wait for %s: %i ms', async ([, waitMs, vls, periodMs = 32]) => {
  // Two periods, the wait, 1 ms of jitter, 3 µs of skew and a tick of 1 µs.
  const limitUs = (2 * periodMs + waitMs) * 1000 + 1004;
  const silenceUntil = (endUs) => causesOf(recorded(sent('='), { endUs }), xml(vls), { only: /port-silent/ });
  expect(await silenceUntil(limitUs)).toEqual([]);
  expect(await silenceUntil(limitUs + 1)).toEqual(['port-silent [100 P]']);
});

test('a period is not rounded down to a BAG that is not stated', async () => {
  const config = xml(link({ bag: undefined }, sampling({ period: 31 })));
  expect(await findingsOf(sent('===', { gapMs: 24 }), config)).toEqual([
    'period [100 P] ×1 0..48 #5: 2 gaps in a row average 24 ms, where the period is 31 ms',
  ]);
});
