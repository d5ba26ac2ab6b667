// The pages of docs/ that are made from the code. A test fails when one is out of date.
import { readFileSync } from 'node:fs';
import { EVENTS, RULES } from '../src/core/analysis/verdict/rules/table.js';
import { describeValues } from '../src/core/config/attribute-values.js';
import { ATTRIBUTES, columnTitle } from '../src/core/config/attributes.js';
import { DERIVED_TARGETS } from '../src/core/config/formats/sheets/meaning/targets.js';
import { USUAL_TITLES } from '../src/core/config/formats/sheets/meaning/titles.js';
import { writeXsd } from '../src/core/config/formats/xml/schema.js';
import { COUNTERS } from '../src/core/end-system/counters.js';
import { EXIT_STATUS } from '../src/core/support/errors.js';

const prose = (text) => text.replace(/</g, '&lt;').replace(/(?<![\w-])(--[a-z-]+)/g, '`$1`');
const cell = (text = '') => String(text).replaceAll('|', '\\|');
const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n');
const code = (text) => `\`${text}\``;
const NOTICE = '<!-- Made by "npm run docs". Change the source, not this page. -->';

export const readCommands = () =>
  Object.values(JSON.parse(readFileSync('oclif.manifest.json', 'utf8')).commands).sort((a, b) =>
    a.id < b.id ? -1 : 1,
  );

function flagRow({ name, char, helpValue, summary, multiple, required, env, default: value }) {
  const notes = [
    required && 'Required',
    multiple && 'Repeatable',
    env && `Or ${code(env)}`,
    value !== undefined && `Default ${code(value)}`,
  ];
  return [
    code(`${char ? `-${char}, ` : ''}--${name}${helpValue ? ` ${helpValue}` : ''}`),
    [prose(summary), ...notes].filter(Boolean).join('. '),
  ];
}

function commandSection({ id, summary, description, args, flags, examples, strict }) {
  const operands = Object.values(args).map((arg) => [
    code(`${arg.required ? arg.name : `[${arg.name}]`}${strict || id === 'send' ? '' : '...'}`.toUpperCase()),
    prose(arg.description),
  ]);
  const rows = [
    ...operands,
    ...Object.values(flags)
      .filter(({ helpGroup }) => helpGroup !== 'GLOBAL')
      .map(flagRow),
  ];
  const shared = Object.values(flags)
    .filter(({ helpGroup }) => helpGroup === 'GLOBAL')
    .map(({ name }) => code(`--${name}`));
  return [
    `## ${id.replace(':', ' ')}`,
    prose(`${summary}. ${description ?? ''}`.trim()),
    rows.length > 0 && table(['argument', 'meaning'], rows),
    `Also takes ${shared.join(', ')}.`,
    ['```sh', ...examples, '```'].join('\n'),
  ];
}

function commandsPage() {
  const commands = readCommands();
  const shared = Object.values(commands.find(({ id }) => id === 'status').flags).map(flagRow);
  return [
    '# Commands',
    NOTICE,
    'Conventions, records and exit statuses are in [Scripting](scripting.md). `afdx autocomplete` sets up shell completion. These flags are shared:',
    table(['flag', 'meaning'], shared),
    ...commands.flatMap(commandSection),
  ];
}

function tablesPage() {
  const usual = (title) => USUAL_TITLES[title]?.split('|') ?? [];
  const titles = (kind, name) => {
    const own = columnTitle(kind, name);
    const others = new Set([...(ATTRIBUTES[kind][name].titles?.split('|') ?? []), ...usual(own)]);
    return name === 'format' || (kind === 'port' && name === 'vlid') ? '' : [code(own), ...others].join(', ');
  };
  const statuses = [...new Set(Object.values(EXIT_STATUS))];
  return [
    '# Attributes, counters and codes',
    NOTICE,
    ...Object.entries(ATTRIBUTES).flatMap(([kind, attributes]) => [
      `## Attributes of \`<${kind}>\``,
      table(
        ['attribute', 'values', 'meaning', 'column titles'],
        Object.entries(attributes).map(([name, spec]) => [
          code(name),
          describeValues(spec),
          spec.about,
          titles(kind, name),
        ]),
      ),
    ]),
    '## Columns that are no attribute',
    'Attributes are worked out from these. `--column` takes their names, and those in code type above.',
    table(
      ['name', 'meaning', 'column titles'],
      DERIVED_TARGETS.map(({ title, about }) => [code(title), about, usual(title).join(', ')]),
    ),
    '## Counters of `afdx stats`',
    "Each is kept for each bus. Those down to `udp_port_err` are the reception process of section 4.2.1 of UEI's manual.",
    table(
      ['counter', 'counts'],
      Object.entries(COUNTERS).map(([name, meaning]) => [code(name), meaning]),
    ),
    '## Rules of `afdx pcap check`',
    'The codes down to `link-error` also appear in the `problems` of frames and messages. [Captures](captures.md#checks) says how they are judged.',
    table(
      ['code', 'severity', 'about', 'needs `--config`', 'meaning', 'remedy'],
      Object.entries(RULES).map(([name, rule]) => [
        code(name),
        rule.severity,
        rule.about,
        rule.needsConfig ? 'yes' : '',
        prose(rule.meaning),
        prose(rule.remedy),
      ]),
    ),
    'Events are legal, and fail nothing.',
    table(
      ['event', 'meaning'],
      Object.entries(EVENTS).map(([name, meaning]) => [code(name), meaning]),
    ),
    '## Error codes',
    table(
      ['exit status', 'codes'],
      statuses.map((status) => [
        status,
        Object.keys(EXIT_STATUS)
          .filter((name) => EXIT_STATUS[name] === status)
          .map(code)
          .join(', '),
      ]),
    ),
  ];
}

export function generatedFiles() {
  const page = (blocks) => `${blocks.filter(Boolean).join('\n\n')}\n`;
  return {
    'docs/commands.md': page(commandsPage()),
    'docs/tables.md': page(tablesPage()),
    'docs/afdx.xsd': writeXsd(),
  };
}
