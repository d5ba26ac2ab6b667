import { parseSheets } from '../../src/core/config/formats/sheets/document.js';
import type { SheetOptions } from '../../src/core/config/formats/sheets/meaning/context.js';

/** One that is undefined is left out. */
type Attributes = Record<string, string | number | boolean | undefined>;

const attributes = (values: Attributes) =>
  Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` ${name}="${String(value)}"`)
    .join('');

export const signal = (values: Attributes) => `<signal${attributes(values)}/>`;

/** A queuing port that matches the default frame of frames.ts, unless `values` says otherwise. */
export const port = (values: Attributes = {}, ...signals: string[]) =>
  `<port${attributes({ port_type: 'Queuing', src_ip_address: '10.1.1.1', src_port: 2000, dest_port: 3000, ...values })}>${signals.join('')}</port>`;

export const vl = (values: Attributes, ...ports: string[]) =>
  `<VL${attributes({ vlid: 100, direction: 'read', bag: 1, ...values })}>\n${ports.join('\n')}</VL>`;

/** A VL twice over: to write and to read. */
export const loopback = (values: Attributes, ...ports: string[]) =>
  ['write', 'read'].map((direction) => vl({ ...values, direction }, ...ports)).join('\n');

export const xml = (...vls: (string | string[])[]) => `<configuration>\n${vls.flat().join('\n')}\n</configuration>\n`;

export function range(count: number): number[];
export function range<T>(count: number, make: (i: number) => T): T[];
export function range(count: number, make = (i: number): unknown => i) {
  return Array.from({ length: count }, (_, i) => make(i));
}

/** Reads XML or CSV. */
export const check = (text: string | Buffer, speed = 100, options: SheetOptions = {}) =>
  parseSheets(Buffer.from(text), 'test.xml', speed, options);

export function configOf(text: string | Buffer, speed?: number, options?: SheetOptions) {
  const { config, problems } = check(text, speed, options);
  if (!config) throw new Error(JSON.stringify(problems.filter(({ severity }) => severity === 'error').slice(0, 3)));
  return config;
}
