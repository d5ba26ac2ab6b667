import { SaxesParser } from 'saxes';
import { quote, suggest } from '../../../support/words.js';
import { ATTRIBUTES, canonicalName, CHILDREN, ELEMENT_KINDS } from '../../attributes.js';
import type { ProblemList } from '../../validation/problems.js';
import { createElement, LIMITS, START, type Position, type SourceElement } from '../../validation/source.js';

/** Where an element lies in the text: its `<`, just after its start tag, and just after its end. */
interface Extent {
  tag: string;
  start: number;
  startTagEnd: number;
  end: number;
}

export interface XmlDocument {
  root: SourceElement;
  extents: Map<SourceElement, Extent>;
}

/** Turns offsets, which must not decrease, into positions. */
function positionsIn(text: string): (offset: number) => Position {
  const breaks = /\r\n?|\n/g;
  let [line, lineStart] = [1, 0];
  let next = breaks.exec(text);
  return (offset) => {
    for (; next && next.index < offset; next = breaks.exec(text))
      [line, lineStart] = [line + 1, next.index + next[0].length];
    return { line, column: Math.max(1, offset - lineStart + 1) };
  };
}

class XmlReader {
  private readonly parser = new SaxesParser({ position: false });
  private readonly positionAt: (offset: number) => Position;
  private readonly extents = new Map<SourceElement, Extent>();
  /** Unknown elements, and all within them, stand here with no `element`. */
  private readonly open: { tag: string; at: Position; element?: SourceElement }[] = [];
  private lastClosed?: { tag: string; at: Position };
  private root?: SourceElement;
  private elements = 0;
  private attributes = 0;
  /** Blank lines before the XML declaration are forgiven. */
  private readonly skipped: number;

  constructor(
    private readonly text: string,
    private readonly list: ProblemList,
  ) {
    this.positionAt = positionsIn(text);
    this.skipped = text.length - text.trimStart().length;
  }

  read(): XmlDocument {
    const { parser, list } = this;
    parser.on('doctype', () =>
      list.abandon(this.here(), 'doctype', 'a DOCTYPE is not allowed', 'remove it: a configuration needs none'),
    );
    parser.on('error', (error) => this.malformed(error.message));
    parser.on('opentagstart', ({ name }) => this.openElement(name));
    parser.on('attribute', ({ name, value }) => this.addAttribute(name, value));
    parser.on('opentag', () => this.mark(this.open.at(-1)?.element, 'startTagEnd'));
    parser.on('closetag', () => {
      const closed = this.open.pop();
      this.lastClosed = closed;
      this.mark(closed?.element, 'end');
    });
    parser.on('text', (content) => this.noteText(content));
    parser.on('cdata', (content) => this.noteText(content));
    // A DOS end-of-file mark is forgiven too.
    parser.write(this.text.slice(this.skipped, this.text.endsWith('\x1a') ? -1 : undefined)).close();
    return {
      root:
        this.root ?? list.abandon(START, 'malformed-xml', 'the file holds no element', 'start from "afdx config init"'),
      extents: this.extents,
    };
  }

  private get offset(): number {
    return Math.min(this.text.length, this.parser.position + this.skipped);
  }

  private here(): Position {
    return this.positionAt(this.offset - 1);
  }

  private mark(element: SourceElement | undefined, end: 'startTagEnd' | 'end'): void {
    const extent = element && this.extents.get(element);
    if (extent) extent[end] = this.offset;
  }

  private malformed(cause: string): never {
    const opened = cause.startsWith('unexpected close tag') ? this.lastClosed : undefined;
    const inner = this.open.at(-1);
    let hint = 'correct the XML there; in values, write & as &amp; and < as &lt;, and use straight quotes';
    if (opened) hint = `close the <${opened.tag}> of line ${opened.at.line} first, in the same letter case`;
    else if (inner && this.offset >= this.text.length) {
      hint = `the file ends inside the <${inner.tag}> of line ${inner.at.line}: it was cut short, or a quote or a bare & is left open`;
    }
    return this.list.abandon(this.here(), 'malformed-xml', `malformed XML: ${cause.replace(/\.$/, '')}`, hint);
  }

  private openElement(tag: string): void {
    const { list } = this;
    const start = this.text.lastIndexOf('<', this.offset - 2);
    const at = this.positionAt(start);
    if (this.open.length >= LIMITS.depth)
      list.abandon(
        at,
        'too-deep',
        `elements are nested over ${LIMITS.depth} deep`,
        'a configuration nests four deep at most',
      );
    if (++this.elements > LIMITS.elements)
      list.abandon(at, 'too-large', `the file has over ${LIMITS.elements} elements`, 'split the configuration');
    const name = tag.replace(/^.*:/, '').toLowerCase();
    const kind = ELEMENT_KINDS.find((candidate) => candidate.toLowerCase() === name);
    const outer = this.open.at(-1);
    let element: SourceElement | undefined;
    if (!outer && kind !== 'configuration') {
      list.abandon(
        at,
        'wrong-root',
        `the root element is <${tag}>, not <configuration>`,
        'check that this is an AFDX configuration',
      );
    } else if (!kind) {
      if (outer?.element) {
        list.warning(
          at,
          'unknown-element',
          `unknown element <${tag}> is ignored`,
          suggest(tag, ELEMENT_KINDS, 'remove it'),
        );
      }
    } else if (!outer || (outer.element && CHILDREN[outer.element.kind].includes(kind))) {
      element = createElement(kind, at);
      this.extents.set(element, { tag, start, startTagEnd: start, end: start });
      if (outer) outer.element?.children.push(element);
      else this.root = element;
    } else {
      list.error(
        at,
        'misplaced-element',
        `<${tag}> cannot stand inside <${outer.tag}>`,
        'the order is configuration, VL, port, signal',
      );
    }
    this.attributes = 0;
    this.open.push({ tag, at, element });
  }

  private addAttribute(name: string, value: string): void {
    const { list, text, offset } = this;
    if (++this.attributes > LIMITS.attributes)
      list.abandon(
        this.here(),
        'too-large',
        `an element has over ${LIMITS.attributes} attributes`,
        'remove the extra ones',
      );
    const element = this.open.at(-1)?.element;
    if (!element || /^(xmlns|xmlns:.*|xsi:.*|xml:.*)$/.test(name)) return;
    const at = this.positionAt(
      text.lastIndexOf(name, text.lastIndexOf(text.charAt(offset - 1), offset - 2) - name.length),
    );
    const known = canonicalName(element.kind, name);
    if (known === undefined) {
      const hint = suggest(name, Object.keys(ATTRIBUTES[element.kind]), 'remove it');
      list.warning(at, 'unknown-attribute', `unknown attribute ${name} of <${element.kind}> is ignored`, hint);
    } else if (element.attributes.has(known)) {
      list.error(at, 'duplicate-attribute', `${known} is given twice`, 'keep one');
    } else if (value.trim() !== '') element.attributes.set(known, { text: value.trim(), at });
  }

  private noteText(content: string): void {
    const inner = this.open.at(-1);
    if (!inner?.element || content.trim() === '') return;
    const message = `the text ${quote(content.trim())} inside <${inner.tag}> is ignored`;
    this.list.warning(inner.at, 'stray-text', message, 'settings are attributes; put notes in <!-- comments -->');
  }
}

export function readXml(text: string, list: ProblemList): XmlDocument {
  return new XmlReader(text, list).read();
}
