import XMLBuilder from 'fast-xml-builder';
import { XMLParser } from 'fast-xml-parser';
import { SaxesParser } from 'saxes';
import { escapeMarkup } from '../../core/support/markup.js';

// A JUnit report as fast-xml-parser's ordered tree. Text stays as the file has it, entities and white space too, so that
// what other tools wrote is written back unchanged. Our own text is therefore escaped as it goes in.

/** An element is `{ TAG: children, ':@': attributes }`, and text is `{ '#text': text }`. */
export type XmlNode = Record<string, unknown>;

const ATTRIBUTES = ':@';

const VERBATIM = {
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: '',
  processEntities: false,
  cdataPropName: '#cdata',
  commentPropName: '#comment',
} as const;

export const isElement = (node: XmlNode, tag: string): boolean => Array.isArray(node[tag]);

export function childrenOf(node: XmlNode): XmlNode[] {
  return (Object.values(node).find(Array.isArray) ?? []) as XmlNode[];
}

/** An attribute as the file has it, still escaped. */
export function attributeOf(node: XmlNode, name: string): string | undefined {
  return (node[ATTRIBUTES] as Record<string, string> | undefined)?.[name];
}

/** Every element of a kind at or below these nodes. */
export function findAll(nodes: XmlNode[], tag: string): XmlNode[] {
  return nodes.flatMap((node) => (isElement(node, tag) ? [node] : findAll(childrenOf(node), tag)));
}

export const textNode = (text: string): XmlNode => ({ '#text': escapeMarkup(text) });

export function element(tag: string, attributes: Record<string, string>, children: XmlNode[]): XmlNode {
  const escaped = Object.entries(attributes).map(([name, text]) => [name, escapeMarkup(text)] as const);
  return { [tag]: children, [ATTRIBUTES]: Object.fromEntries(escaped) };
}

/** The children of an element that is `depth` deep, each on a line of its own. */
export function indented(children: XmlNode[], depth: number): XmlNode[] {
  const newLine = (level: number): XmlNode => ({ '#text': `\n${'  '.repeat(level)}` });
  return children.length === 0 ? [] : [...children.flatMap((child) => [newLine(depth + 1), child]), newLine(depth)];
}

const withoutText = (nodes: XmlNode[]): XmlNode[] => nodes.filter((node) => !('#text' in node));

/** What is at the top of a report: its suites, and any comments or properties. Undefined if it is no JUnit report. */
export function parseReport(text: string): XmlNode[] | undefined {
  if (text.trim() === '') return [];
  let top: XmlNode[];
  try {
    // fast-xml-parser reads on through a file that is cut short or malformed, which we would then write back damaged.
    new SaxesParser().write(text).close();
    top = new XMLParser({ ...VERBATIM, trimValues: false, parseTagValue: false }).parse(text) as XmlNode[];
  } catch {
    return undefined;
  }
  const all = top.find((node) => isElement(node, 'testsuites'));
  const single = top.find((node) => isElement(node, 'testsuite'));
  return all ? withoutText(childrenOf(all)) : single && [single];
}

export function formatReport(totals: Record<string, string>, suites: XmlNode[]): string {
  const builder = new XMLBuilder({ ...VERBATIM, suppressEmptyNode: true, suppressBooleanAttributes: false });
  return `<?xml version="1.0" encoding="utf-8"?>\n${builder.build([element('testsuites', totals, indented(suites, 0))])}\n`;
}
