import { nearest, quote } from '../../support/words.js';
import { describeValues, parseValue, type Value } from '../attribute-values.js';
import { attributesOf, columnTitle, type AttributeName, type ElementKind } from '../attributes.js';
import type { ProblemList } from './problems.js';
import type { SourceElement } from './source.js';

/** The typed attributes of one element. A bad value is reported once, and then reads as absent. */
export class Fields<K extends ElementKind> {
  /** Whether any error has been reported. */
  failed = false;
  private readonly values = new Map<string, Value>();

  constructor(
    kind: K,
    private readonly element: SourceElement,
    private readonly subject: string,
    private readonly list: ProblemList,
  ) {
    for (const [name, { text }] of element.attributes) {
      const spec = attributesOf(kind)[name];
      if (!spec) continue;
      const value = parseValue(spec, text);
      if (typeof value !== 'object') this.values.set(name, value);
      else {
        const near = spec.kind === 'choice' && text.length > 3 ? nearest(text, spec.values) : undefined;
        const hint = near === undefined ? `use ${describeValues(spec)}` : `did you mean ${near}?`;
        this.error(name as AttributeName<K>, value.code, `${name} ${quote(text)} ${value.cause}`, hint);
      }
    }
  }

  has(name: AttributeName<K>): boolean {
    return this.element.attributes.has(name);
  }

  number(name: AttributeName<K>): number | undefined {
    const value = this.values.get(name);
    return typeof value === 'number' ? value : undefined;
  }

  /** For attributes in which 0 means "none". */
  positive(name: AttributeName<K>): number | undefined {
    return this.number(name) === 0 ? undefined : this.number(name);
  }

  boolean(name: AttributeName<K>): boolean | undefined {
    const value = this.values.get(name);
    return typeof value === 'boolean' ? value : undefined;
  }

  text(name: AttributeName<K>): string | undefined {
    const value = this.values.get(name);
    return typeof value === 'string' ? value : undefined;
  }

  choice<T extends string>(name: AttributeName<K>, options: readonly T[]): T | undefined {
    const word = this.text(name)?.toLowerCase();
    return options.find((option) => option.toLowerCase() === word);
  }

  require(name: AttributeName<K>, hint?: string): void {
    if (this.has(name)) return;
    const { kind, row } = this.element;
    const spec = attributesOf(kind)[name];
    const remedy = hint ?? `add ${name} (${spec ? describeValues(spec) : ''})`;
    const cell = row?.cellOf(kind, name);
    this.failed = true;
    if (row && !cell)
      this.list.error(
        row.titlesAt,
        'missing-attribute',
        `no column gives ${name}, which ${this.subject} needs`,
        `${remedy}; if a column holds it, add --column 'TITLE=${columnTitle(kind, name)}'`,
      );
    else this.list.error(cell ?? this.element.at, 'missing-attribute', `${this.subject}: ${name} is missing`, remedy);
  }

  error(name: AttributeName<K>, code: string, message: string, hint: string): void {
    const at = this.element.attributes.get(name)?.at ?? this.element.at;
    this.failed = true;
    this.list.error(at, code, `${this.subject}: ${message}`, hint);
  }
}
