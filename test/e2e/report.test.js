import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { Trace } from '../../src/core/analysis/report/trace.js';
import { withPage } from '../support/browser.js';
import { afdx, scratchFolder } from '../support/cli.js';
import { both, pcap } from '../support/frames.js';
import { lacks } from '../support/programs.js';
import { port, range, signal, vl, xml } from '../support/xml.js';

const scratch = scratchFolder();
afterAll(() => scratch.remove());

const HOSTILE = '</script><img/src=x/onerror=alert(1)><!--';
const named = HOSTILE.replaceAll('<', '&lt;');
const config = scratch.write(
  'bench.xml',
  xml(
    vl({ name: named, bag: 8 }, port({ name: 'P' }, signal({ name: named, type: 'uint8', offset: 0 }))),
    vl({ vlid: 20, name: 'SLOW', bag: 16 }, port()),
  ),
);
const packets = [
  ...both(
    range(500, (i) => ({ data: Buffer.of(i === 321 ? 250 : i % 7) })),
    8000,
  ),
  ...both(
    range(250, () => ({ vl: 20 })),
    16_000,
  ),
].filter(({ us, bus }) => bus === 'A' || us < 1e6 || us > 2e6);
const bytes = gzipSync(pcap(packets.toSorted((a, b) => a.us - b.us)));
const capture = scratch.write('bus.pcap.gz', bytes);
const path = scratch.path('report.html');

test('thinning keeps a single spike each way, and a break, at their own times', () => {
  const trace = new Trace(100);
  for (let i = 0; i < 200_000; i++) trace.add(1000 * i, { 777: 9, 778: -9, 150_000: NaN }[i] ?? Math.sin(i));
  const { times, values } = trace.points(true);
  expect([9, -9, null].map((value) => times.filter((_, i) => values[i] === value))).toEqual([[0.777], [0.778], [150]]);
  expect(times.length).toBeLessThan(300);
});

test('a report changes none of the figures, and may be made from a pipe', async () => {
  const plain = await afdx.ok(`pcap stats ${capture} --config ${config} --json`);
  const { json } = await afdx.ok(`pcap stats - --config ${config} --json --html ${path}`, { input: bytes });
  expect(json).toMatchObject(plain.json);
  expect(readFileSync(path, 'utf8')).toContain(createHash('sha256').update(bytes).digest('hex'));
});

test.skipIf(lacks('chromium'))('in a browser, it gives the verdict, sorts, filters, zooms and prints', async () => {
  await afdx.ok(`pcap stats ${capture} --config ${config} --html ${path} --plot P.${HOSTILE}`);
  const check = await afdx(`pcap check ${capture} --config ${config}`);
  await withPage(async (page) => {
    const trouble = [];
    for (const event of ['console', 'pageerror', 'dialog', 'request'])
      page.on(event, (what) => trouble.push(what.url?.() ?? what));
    await page.goto(pathToFileURL(path).href);
    const texts = (selector) => page.locator(selector).allTextContents();
    expect(await texts('#verdict')).toEqual([check.stdout.trim().split('\n').at(-1)]);
    expect(await texts('#findings code')).toEqual([expect.stringContaining('bus-outage')]);
    expect((await texts('figcaption')).at(-1)).toContain(`P.${HOSTILE}from 0 to 250`);

    const names = () => texts('#vls tbody tr:visible td:nth-child(2)');
    await page.click('#vls th:has-text("BAG")');
    expect(await names()).toEqual([HOSTILE, 'SLOW']);
    await page.fill('#filter', 'slo');
    expect([await names(), await texts('.card:visible h3')]).toEqual([['SLOW'], ['VL 20 SLOW']]);

    const spans = () =>
      page.$$eval('figure', (all) =>
        all.map(({ dataset }) => dataset.range.split(' ').reduce((from, to) => Math.round(to - from))),
      );
    await page.locator('.u-over').last().scrollIntoViewIfNeeded();
    const { x, y, width } = await page.locator('.u-over').last().boundingBox();
    await page.mouse.move(x + width / 2, y + 20);
    await page.mouse.down();
    await page.mouse.move(x + 0.75 * width, y + 20, { steps: 3 });
    await page.mouse.up();
    await expect.poll(spans).toEqual([1, 1, 1]);
    await page.mouse.dblclick(x + 9, y + 20);
    await expect.poll(spans).toEqual([4, 4, 4]);

    await page.emulateMedia({ media: 'print' });
    const overflow = await page.evaluate(
      'document.body.style.width = "680px", document.body.scrollWidth - document.body.clientWidth',
    );
    expect([overflow, trouble]).toEqual([0, [pathToFileURL(path).href]]);
  });
});
