import { expect, test } from 'vitest';
import { readPush } from '../../../src/core/daqbios/server/config-bodies.js';
import { vl, xml } from '../../support/xml.js';

test.each([
  [undefined, [undefined, true]],
  [true, [false, true]],
])('a push with fragEnAsStated %s has frag_en "no" and "yes" read as %j', async (fragEnAsStated, wanted) => {
  const text = xml(vl({ vlid: 1, frag_en: 'no' }), vl({ vlid: 2, frag_en: 'yes' }));
  const body = JSON.stringify({ xml: text, enable: true, speedMbps: 100, fragEnAsStated });
  const { config } = await readPush(Buffer.from(body));
  expect(config.vls.map(({ fragmentation }) => fragmentation)).toEqual(wanted);
});
