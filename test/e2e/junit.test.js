import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { useBench } from '../support/bench.js';
import { afdx, start } from '../support/cli.js';
import { lacks } from '../support/programs.js';

const { scratch, bench } = useBench();
const CHECK = ['pcap', 'check', 'fixtures/recording.pcapng', '--junit'];
const xpath = (path, query) => String(execFileSync('xmllint', ['--xpath', query, path])).replace(/\n$/, '');

const FOREIGN = `<testsuite name="pytest &amp; co" tests="2" time="007.50" hostname="">
<!-- a comment --><properties><property name="id" value="0012"/></properties>
  <testcase name="a &lt; b&#10;é" time="1e-3"><failure message="true"><![CDATA[<x> & ]]>  tail &#x41;
</failure></testcase>
  <testsuite name="inner"><testcase name="toString"><skipped/></testcase></testsuite>
  <system-out>  007  </system-out></testsuite>`;

test.each([
  ['among others', `<?xml version="1.0"?>\n<testsuites>${FOREIGN}</testsuites>`],
  ['alone', `\ufeff${FOREIGN}`],
])("another tool's suite, %s, is kept to the letter and counted", async (_, before) => {
  const path = scratch.write('foreign.xml', before);
  for (let i = 0; i < 2; i++) await afdx([...CHECK, path]);
  const text = readFileSync(path, 'utf8');
  expect(text).toContain(FOREIGN);
  const count = (tag) => text.split(`<${tag} `).length - 1;
  expect([count('testsuite'), /<testsuites .*?>/.exec(text)[0]]).toEqual([
    3,
    `<testsuites tests="${count('testcase')}" failures="${count('failure')}" errors="0">`,
  ]);
});

test.skipIf(lacks('xmllint'))(
  "an attribute in single quotes keeps its meaning, and a user's name stays text",
  async () => {
    const iom = await bench();
    const path = scratch.write('quotes.xml', `<testsuite name='say "hi"'><testcase name="x"/></testsuite>`);
    const name = `<a b="c">&amp; ']]>`;
    for (let i = 0; i < 2; i++)
      await iom.afdx.ok(['expect', 'LOG', '--silent', '--for', '1ms', '--name', name, '--junit', path]);
    expect(
      ['//testsuite[1]/@name', '//testsuite[2]/testcase[1]/@name', '//testsuite[2]/testcase[2]/@name'].map((query) =>
        xpath(path, `string(${query})`),
      ),
    ).toEqual(['say "hi"', name, `${name} (2)`]);
  },
);

test.each(['<testsuites><testsuite name="cut">', '<html/>', 'text'])(
  '%s is no report, and is left as it is',
  async (before) => {
    const path = scratch.write('other.xml', before);
    expect([(await afdx([...CHECK, path])).status, readFileSync(path, 'utf8')]).toEqual([2, before]);
  },
);

test('a check that was killed with the report locked leaves an error, and every later check gets its case', async () => {
  const iom = await bench();
  const ended = start([process.execPath, '-e', '0']);
  await ended.done;
  const path = scratch.path('locked.xml');
  scratch.write('locked.xml.lock', `${ended.child.pid} ${hostname()}`);
  scratch.write(`locked.xml.${ended.child.pid}.tmp`, '<test');
  await Promise.all([1, 2, 3].map(() => iom.afdx.ok(['expect', 'LOG', '--silent', '--for', '1ms', '--junit', path])));
  expect(readFileSync(path, 'utf8')).toMatch(/<testsuites tests="4" failures="0" errors="1">.*was killed/s);
  expect(readdirSync(scratch.folder).filter((name) => name.startsWith('locked'))).toEqual(['locked.xml']);
});

test('a check whose flags are wrong leaves an error', async () => {
  const path = scratch.path('usage.xml');
  for (const flags of [`--within 5 --junit ${path}`, `--junit=${path} --silent --hex 01`])
    expect((await afdx(`expect LOG ${flags}`)).status).toBe(2);
  expect(readFileSync(path, 'utf8')).toMatch(/<testsuites tests="2" failures="0" errors="2">.*is not a duration/s);
});
