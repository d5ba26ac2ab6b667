import { escapeMarkup } from '../../../support/markup.js';
import type { Configuration } from '../../model.js';
import {
  configurationAttributes,
  portAttributes,
  signalAttributes,
  vlAttributes,
  type AddressForm,
} from '../elements.js';

/** An element's lines, with its children indented. */
export function xmlElement(tag: string, attributes: Record<string, string>, children: string[] = []): string[] {
  const start = [tag, ...Object.entries(attributes).map(([name, text]) => `${name}="${escapeMarkup(text)}"`)].join(' ');
  return children.length === 0 ? [`<${start}/>`] : [`<${start}>`, ...children.map((line) => `  ${line}`), `</${tag}>`];
}

export function xmlDocument(lines: string[]): string {
  return ['<?xml version="1.0" encoding="utf-8"?>', ...lines, ''].join('\n');
}

/** `notes` gives comments to put before the configuration, or before a VL or port of it. */
export function writeXml(config: Configuration, form: AddressForm = 'compact', notes?: Map<object, string[]>): string {
  const comments = (subject: object): string[] =>
    (notes?.get(subject) ?? []).map((note) => `<!-- ${note.replace(/-(?=-)/g, '- ')} -->`);
  const vls = config.vls.flatMap((vl) => {
    const ports = vl.ports.flatMap((port) => {
      const signals = port.signals.flatMap((signal) => xmlElement('signal', signalAttributes(signal)));
      return [...comments(port), ...xmlElement('port', portAttributes(vl, port, form), signals)];
    });
    return [...comments(vl), ...xmlElement('VL', vlAttributes(vl), ports)];
  });
  return xmlDocument([...comments(config), ...xmlElement('configuration', configurationAttributes(config, form), vls)]);
}
