import { parseSheets } from '../../src/core/config/formats/sheets/document.js';

const attributes = (values) =>
  Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` ${name}="${value}"`)
    .join('');

export const signal = (values) => `<signal${attributes(values)}/>`;

/** A queuing port that matches the default frame of frames.js, unless `values` says otherwise. */
export const port = (values = {}, ...signals) =>
  `<port${attributes({ port_type: 'Queuing', src_ip_address: '10.1.1.1', src_port: 2000, dest_port: 3000, ...values })}>${signals.join('')}</port>`;

export const vl = (values, ...ports) =>
  `<VL${attributes({ vlid: 100, direction: 'read', bag: 1, ...values })}>\n${ports.join('\n')}</VL>`;

/** A VL twice over: to write and to read. */
export const loopback = (values, ...ports) =>
  ['write', 'read'].map((direction) => vl({ ...values, direction }, ...ports)).join('\n');

export const xml = (...vls) => `<configuration>\n${vls.flat().join('\n')}\n</configuration>\n`;

export const range = (count, make = (i) => i) => Array.from({ length: count }, (_, i) => make(i));

/** Reads XML or CSV. */
export const check = (text, speed = 100, options = {}) => parseSheets(Buffer.from(text), 'test.xml', speed, options);

export function configOf(text, speed, options) {
  const { config, problems } = check(text, speed, options);
  if (!config) throw new Error(JSON.stringify(problems.filter(({ severity }) => severity === 'error').slice(0, 3)));
  return config;
}
