import { expect, test } from 'vitest';
import { speedRemedy } from '../../../src/core/link/packet-socket.js';

test.each([
  [undefined, 'speed 100 duplex full autoneg off'],
  [10, 'speed 10 duplex full autoneg off'],
  [1000, 'speed 1000 duplex full autoneg on'],
])('the remedy for a board at %s Mbit/s is %s', (speed, settings) => {
  expect(speedRemedy('eth1', speed)).toContain(`"sudo ethtool -s eth1 ${settings}"`);
});
