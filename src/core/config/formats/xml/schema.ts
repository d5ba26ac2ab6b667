import { escapeMarkup } from '../../../support/markup.js';
import {
  type Attribute,
  ATTRIBUTES,
  attributesOf,
  CHILDREN,
  ELEMENT_KINDS,
  type ElementKind,
} from '../../attributes.js';
import { xmlDocument, xmlElement as element } from './writer.js';

const REQUIRED: Record<ElementKind, string[]> = {
  configuration: [],
  VL: ['vlid', 'direction'],
  port: ['port_type'],
  signal: ['name', 'type', 'offset'],
};

const facet = (name: string, value: string | number): string[] => element(`xs:${name}`, { value: String(value) });
const restrict = (base: string, facets: string[][] = []): string[] =>
  element('xs:simpleType', {}, element('xs:restriction', { base: `xs:${base}` }, facets.flat()));
const matching = (pattern: string): string[] => restrict('token', [facet('pattern', pattern)]);
const oneOf = (values: readonly (string | number)[]): string[] =>
  restrict(
    'token',
    values.map((value) => facet('enumeration', value)),
  );

function simpleType(spec: Attribute): string[] {
  switch (spec.kind) {
    case 'text':
    case 'labels':
      return restrict('string');
    case 'boolean':
      return oneOf(['yes', 'no', 'true', 'false', '1', '0']);
    case 'ip':
      return matching(String.raw`(10\.\d{1,3}|224\.224)\.\d{1,3}\.\d{1,3}`);
    case 'real':
      return restrict('double');
    case 'milliseconds':
      return restrict('double', [facet('minInclusive', 0), facet('maxInclusive', spec.max)]);
    case 'choice':
      return spec === ATTRIBUTES.signal.type
        ? matching(String.raw`(${spec.values.join('|')})(\[\d+\])?`)
        : oneOf(spec.values);
    case 'integer': {
      if (spec.only) return oneOf(spec.only);
      if (spec.orText) return restrict('token');
      const decimal = restrict('integer', [facet('minInclusive', spec.min), facet('maxInclusive', spec.max)]);
      return element('xs:simpleType', {}, element('xs:union', {}, [...decimal, ...matching('0[xX][0-9a-fA-F]+')]));
    }
  }
}

function complexType(kind: ElementKind): string[] {
  const children = CHILDREN[kind].flatMap((name) => element('xs:element', { name, type: name }));
  const attributes = Object.entries(attributesOf(kind)).flatMap(([name, spec]) => {
    const about = element('xs:annotation', {}, [`<xs:documentation>${escapeMarkup(spec.about)}</xs:documentation>`]);
    return element('xs:attribute', { name, ...(REQUIRED[kind].includes(name) && { use: 'required' }) }, [
      ...about,
      ...simpleType(spec),
    ]);
  });
  const content = children.length > 0 ? element('xs:choice', { minOccurs: '0', maxOccurs: 'unbounded' }, children) : [];
  return element('xs:complexType', { name: kind }, [...content, ...attributes]);
}

/** A schema of the spellings that we write, for editors. The reader accepts more, and the rules refuse more. */
export function writeXsd(): string {
  const types = ELEMENT_KINDS.flatMap(complexType);
  const root = element('xs:element', { name: 'configuration', type: 'configuration' });
  return xmlDocument(element('xs:schema', { 'xmlns:xs': 'http://www.w3.org/2001/XMLSchema' }, [...root, ...types]));
}
