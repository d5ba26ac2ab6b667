import { quote } from '../../support/words.js';
import { describeValues, parseValue, type Value } from '../attribute-values.js';
import { attributesOf, type AttributeName, type ElementKind } from '../attributes.js';
import type { ProblemList, SourceElement } from './source.js';

/** The typed attributes of one element. A bad value is reported once, and then reads as absent. */
export class Fields<K extends ElementKind> {
  private readonly values = new Map<string, Value>();

  constructor(
    kind: K,
    readonly element: SourceElement,
    private readonly subject: string,
    private readonly list: ProblemList,
  ) {
    for (const [name, { text, at }] of element.attributes) {
      const spec = attributesOf(kind)[name];
      if (!spec) continue;
      const value = parseValue(spec, text);
      if (typeof value !== 'object') this.values.set(name, value);
      else
        list.add(
          'error',
          at,
          value.code,
          `${subject}: ${name} ${quote(text)} ${value.cause}`,
          `use ${describeValues(spec)}`,
        );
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
    const spec = attributesOf(this.element.kind)[name];
    this.error(
      name,
      'missing-attribute',
      `${name} is missing`,
      hint ?? `add ${name} (${spec ? describeValues(spec) : ''})`,
    );
  }

  error(name: AttributeName<K>, code: string, message: string, hint: string): void {
    const at = this.element.attributes.get(name)?.at ?? this.element.at;
    this.list.add('error', at, code, `${this.subject}: ${message}`, hint);
  }
}
