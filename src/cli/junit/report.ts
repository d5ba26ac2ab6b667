import { readFile } from 'node:fs/promises';
import { AfdxError, fileError, systemCode } from '../../core/support/errors.js';
import { withLock } from '../../core/support/file-lock.js';
import { writeAtomically } from '../../core/support/files.js';
import { escapeMarkup } from '../../core/support/markup.js';
import { isStream } from '../../core/support/staged-file.js';
import {
  attributeOf,
  childrenOf,
  element,
  findAll,
  formatReport,
  indented,
  isElement,
  parseReport,
  textNode,
  type XmlNode,
} from './document.js';

export interface TestCase {
  name: string;
  seconds?: number;
  /** A `failure` is a verdict; an `error` means that there could be none, and `skipped` that there was too little to go by. */
  outcome: 'passed' | 'failure' | 'error' | 'skipped';
  message?: string;
  details?: string;
}

export type RecordCase = (result: TestCase) => Promise<void>;

const UNFINISHED = 'the check did not finish: it was killed, or is still running';
const KILLED: TestCase = {
  name: 'killed',
  outcome: 'error',
  message: 'a check was killed while it was adding to this report',
};

function caseElement(
  classname: string,
  { name, seconds = 0, outcome, message = '', details = message }: TestCase,
): XmlNode {
  const body = details === '' ? [] : [textNode(details)];
  const output = body.length === 0 ? [] : [element('system-out', {}, body)];
  const children = outcome === 'passed' ? output : [element(outcome, { message }, body)];
  return element('testcase', { classname, name, time: seconds.toFixed(3) }, indented(children, 2));
}

const isNamed = (node: XmlNode, name: string): boolean => attributeOf(node, 'name') === escapeMarkup(name);

const countOf = (cases: XmlNode[], outcome: TestCase['outcome']): string =>
  String(cases.filter((one) => childrenOf(one).some((child) => isElement(child, outcome))).length);

function totalsOf(cases: XmlNode[]): Record<string, string> {
  return { tests: String(cases.length), failures: countOf(cases, 'failure'), errors: countOf(cases, 'error') };
}

function suiteElement(name: string, cases: XmlNode[], seconds?: number): XmlNode {
  const skipped = countOf(cases, 'skipped');
  const time = seconds ?? cases.reduce((sum, one) => sum + (Number(attributeOf(one, 'time')) || 0), 0);
  const attributes = { name, ...totalsOf(cases), ...(skipped !== '0' && { skipped }), time: time.toFixed(3) };
  return element('testsuite', attributes, indented(cases, 1));
}

/** CI servers merge cases that share a name, so a repeat gets a number. */
function freeName(name: string, cases: XmlNode[]): string {
  const taken = new Set(cases.map((one) => attributeOf(one, 'name')));
  let free = name;
  for (let number = 2; taken.has(escapeMarkup(free)); number++) free = `${name} (${number})`;
  return free;
}

type Change = (cases: XmlNode[]) => XmlNode[];

/** The suites, with new cases in the one of this name. */
function withSuite(suites: XmlNode[], name: string, change: Change, seconds?: number): XmlNode[] {
  const old = suites.find((node) => isElement(node, 'testsuite') && isNamed(node, name));
  const suite = suiteElement(name, change(findAll(old ? [old] : [], 'testcase')), seconds);
  return old ? suites.map((node) => (node === old ? suite : node)) : [...suites, suite];
}

async function readReport(path: string): Promise<XmlNode[]> {
  const text = await readFile(path, 'utf8').catch((error: unknown) =>
    systemCode(error) === 'ENOENT' ? '' : Promise.reject(fileError('read', path, error)),
  );
  const suites = parseReport(text);
  if (suites) return suites;
  throw new AfdxError(
    'cannot-write',
    `cannot add to ${path}: it is not a JUnit report`,
    'name another file, or remove this one',
  );
}

/** Gives one suite of a report new cases, made from its old ones. Other suites stay. */
async function changeSuite(path: string, name: string, change: Change, seconds?: number): Promise<void> {
  const update = (before: XmlNode[]): Promise<void> => {
    const suites = withSuite(before, name, change, seconds);
    return writeAtomically(path, formatReport(totalsOf(findAll(suites, 'testcase')), suites));
  };
  const noteKill: Change = (cases) => [
    ...cases,
    caseElement('afdx', { ...KILLED, name: freeName(KILLED.name, cases) }),
  ];
  // A stream can be written once, and never read.
  if (await isStream(path)) return update([]);
  // Checks that run in the background of one script may finish together.
  return withLock(path, async (afterKill) => {
    const before = await readReport(path);
    await update(afterKill ? withSuite(before, 'afdx', noteKill) : before);
  });
}

/**
 * Adds a case as an error, since a report in which a killed check is simply absent looks like a pass. Returns the
 * function that puts the result in its place.
 */
export async function openCase(path: string, suite: string, classname: string, name: string): Promise<RecordCase> {
  let reserved: string | undefined;
  if (!(await isStream(path)))
    await changeSuite(path, suite, (cases) => {
      reserved = freeName(name, cases);
      return [...cases, caseElement(classname, { name: reserved, outcome: 'error', message: UNFINISHED })];
    });
  return (result) =>
    changeSuite(path, suite, (cases) => {
      const at = cases.findIndex((one) => reserved !== undefined && isNamed(one, reserved));
      const others = cases.filter((_, i) => i !== at);
      const finished = caseElement(classname, { ...result, name: freeName(result.name, others) });
      return others.toSpliced(at < 0 ? others.length : at, 0, finished);
    });
}

/** The same for a whole suite, whose cases replace any that it had. */
export async function openSuite(path: string, suite: string): Promise<(cases: TestCase[]) => Promise<void>> {
  const startedAt = performance.now();
  const write = (cases: TestCase[]): Promise<void> =>
    changeSuite(path, suite, () => cases.map((one) => caseElement(suite, one)), (performance.now() - startedAt) / 1000);
  if (!(await isStream(path))) await write([{ name: 'finished', outcome: 'error', message: UNFINISHED }]);
  return write;
}
