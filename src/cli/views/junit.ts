import { readFile, stat } from 'node:fs/promises';
import { SaxesParser } from 'saxes';
import { xmlDocument, xmlElement } from '../../core/config/formats/xml/writer.js';
import { AfdxError, fileError, systemCode } from '../../core/support/errors.js';
import { withLock } from '../../core/support/file-lock.js';
import { writeAtomically } from '../../core/support/files.js';
import { escapeMarkup } from '../../core/support/markup.js';

export interface TestCase {
  name: string;
  seconds?: number;
  /** A `failure` is a verdict; an `error` means that there could be none, and `skipped` that there was too little to go by. */
  outcome: 'passed' | 'failure' | 'error' | 'skipped';
  message?: string;
  details?: string;
}

/** A case or a suite as it stands in the file, so that those by other tools are kept to the letter. */
interface StoredCase {
  name: string;
  seconds: number;
  outcome: string;
  text: string;
}
interface Suite {
  name: string;
  cases: StoredCase[];
  text: string;
}

const UNFINISHED = 'the check did not finish: it was killed, or is still running';

function readSuites(text: string, path: string): Suite[] {
  const parser = new SaxesParser();
  const suites: Suite[] = [];
  const starts: number[] = [];
  let current: Suite | undefined;
  let depth = -1;
  parser.on('opentag', ({ name, attributes }) => {
    if (starts.length === 0 && name !== 'testsuites' && name !== 'testsuite') throw new Error('not JUnit');
    if (name === 'testsuite' && !current) {
      current = { name: attributes['name'] ?? '', cases: [], text: '' };
      depth = starts.length;
    }
    const latest = current?.cases.at(-1);
    if (name === 'testcase')
      current?.cases.push({
        name: attributes['name'] ?? '',
        seconds: Number(attributes['time']) || 0,
        outcome: 'passed',
        text: '',
      });
    else if (latest && ['failure', 'error', 'skipped'].includes(name)) latest.outcome = name;
    starts.push(text.lastIndexOf('<', parser.position - 1));
  });
  parser.on('closetag', ({ name }) => {
    const source = text.slice(starts.pop(), parser.position);
    const latest = current?.cases.at(-1);
    if (name === 'testcase' && latest) latest.text = source;
    if (current && starts.length === depth) {
      suites.push({ ...current, text: source });
      current = undefined;
    }
  });
  try {
    if (text.trim() !== '') parser.write(text).close();
  } catch {
    throw new AfdxError(
      'cannot-write',
      `cannot add to ${path}: it is not a JUnit report`,
      'name another file, or remove this one',
    );
  }
  return suites;
}

function toStored(classname: string, { name, seconds = 0, outcome, message = '', details }: TestCase): StoredCase {
  const body = escapeMarkup(details ?? message);
  const output = body === '' ? [] : [`<system-out>${body}</system-out>`];
  const verdict =
    outcome === 'passed' ? output : [`<${outcome} message="${escapeMarkup(message)}">${body}</${outcome}>`];
  const text = xmlElement('testcase', { classname, name, time: seconds.toFixed(3) }, verdict).join('\n    ');
  return { name, seconds, outcome, text };
}

function totalsOf(
  cases: readonly StoredCase[],
  seconds = cases.reduce((sum, one) => sum + one.seconds, 0),
): Record<string, string> {
  const count = (outcome: string): number => cases.filter((one) => one.outcome === outcome).length;
  return {
    tests: String(cases.length),
    failures: String(count('failure')),
    errors: String(count('error')),
    ...(count('skipped') > 0 && { skipped: String(count('skipped')) }),
    time: seconds.toFixed(3),
  };
}

/** A report that is a device or a pipe can be written once, and never read. */
const isStream = (path: string): Promise<boolean> =>
  stat(path).then(
    (found) => !found.isFile(),
    () => false,
  );

/** Gives one suite of a report new cases, made from its old ones. Other suites stay. */
async function changeSuite(
  path: string,
  name: string,
  change: (old: StoredCase[]) => StoredCase[],
  seconds?: number,
): Promise<void> {
  const update = async (before: string): Promise<void> => {
    const suites = readSuites(before, path);
    const old = suites.find((suite) => suite.name === name);
    const cases = change(old?.cases ?? []);
    const text = xmlElement(
      'testsuite',
      { name, ...totalsOf(cases, seconds) },
      cases.map((one) => one.text),
    ).join('\n  ');
    const after = old
      ? suites.map((one) => (one === old ? { name, cases, text } : one))
      : [...suites, { name, cases, text }];
    const { tests = '', failures = '', errors = '' } = totalsOf(after.flatMap((one) => one.cases));
    await writeAtomically(
      path,
      xmlDocument(
        xmlElement(
          'testsuites',
          { tests, failures, errors },
          after.map((one) => one.text),
        ),
      ),
    );
  };
  const read = (): Promise<string> =>
    readFile(path, 'utf8').catch((error: unknown) =>
      systemCode(error) === 'ENOENT' ? '' : Promise.reject(fileError('read', path, error)),
    );
  // Checks that run in the background of one script may finish together.
  await ((await isStream(path)) ? update('') : withLock(path, async () => update(await read())));
}

/** CI servers merge cases that share a name, so a repeat gets a number. */
function freeName(name: string, cases: readonly StoredCase[]): string {
  const taken = new Set(cases.map((one) => one.name));
  let free = name;
  for (let number = 2; taken.has(free); number++) free = `${name} (${number})`;
  return free;
}

/**
 * Adds a case as an error, since a report in which a killed check is simply absent looks like a pass. Returns the
 * function that puts the result in its place.
 */
export async function openCase(
  path: string,
  suite: string,
  classname: string,
  name: string,
): Promise<(result: TestCase) => Promise<void>> {
  let reserved: string | undefined;
  if (!(await isStream(path)))
    await changeSuite(path, suite, (cases) => {
      reserved = freeName(name, cases);
      return [...cases, toStored(classname, { name: reserved, outcome: 'error', message: UNFINISHED })];
    });
  return (result) =>
    changeSuite(path, suite, (cases) => {
      const at = cases.findIndex((one) => one.name === reserved);
      const others = cases.filter((_, i) => i !== at);
      const stored = toStored(classname, { ...result, name: freeName(result.name, others) });
      return others.toSpliced(at < 0 ? others.length : at, 0, stored);
    });
}

/** The same for a whole suite, whose cases replace any that it had. */
export async function openSuite(path: string, suite: string): Promise<(cases: TestCase[]) => Promise<void>> {
  const startedAt = performance.now();
  const write = (cases: TestCase[]): Promise<void> =>
    changeSuite(path, suite, () => cases.map((one) => toStored(suite, one)), (performance.now() - startedAt) / 1000);
  if (!(await isStream(path))) await write([{ name: 'finished', outcome: 'error', message: UNFINISHED }]);
  return write;
}
