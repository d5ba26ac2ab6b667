import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of src/core, lowest first. Each may import only from those before it. */
const LAYERS = [
  'support',
  'frame',
  'signals',
  'config',
  'capture',
  'end-system',
  'link',
  'analysis',
  'board',
  'operations',
  'daqbios',
  'bridge',
  'listing',
  'iom',
];

const PRESENTATION = {
  group: ['@oclif/*', 'chalk', 'ora', 'cli-table3', '**/cli/**', '**/commands/**'],
  message: 'The core and the library know nothing of the command line.',
};

/** Only the command line prints or exits. */
const SILENT = {
  'no-console': 'error',
  'no-restricted-properties': [
    'error',
    ...['exit', 'exitCode', 'stdout', 'stderr'].map((property) => ({ object: 'process', property })),
  ],
};

/** These import the package by its name, so they have types only where it is installed. */
const INSTALLED = 'test/library/install/*.ts';

export default defineConfig(
  { ignores: ['dist', 'types'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, linterOptions: { reportUnusedDisableDirectives: 'error' } },
  {
    files: ['src/**/*.ts', 'test/**/*.ts'],
    ignores: [INSTALLED],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  LAYERS.map((layer, i) => ({
    files: [`src/core/${layer}/**/*.ts`],
    rules: {
      ...SILENT,
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            PRESENTATION,
            ...[...LAYERS.slice(i + 1), 'library'].map((above) => ({
              group: [`**/${above}/**`],
              message: `${above} lies above ${layer}.`,
            })),
          ],
        },
      ],
    },
  })),
  {
    files: ['src/index.ts', 'src/library/**/*.ts'],
    rules: { ...SILENT, 'no-restricted-imports': ['error', { patterns: [PRESENTATION] }] },
  },
  // In AssemblyScript, an assertion converts one kind of number to another.
  { files: ['src/wasm/*.ts'], rules: { '@typescript-eslint/no-unnecessary-type-assertion': 'off' } },
  { files: ['bin/*.js'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['examples/**/*.ts', INSTALLED], extends: [tseslint.configs.strict] },
  { files: ['src/cli/**/*.ts'], rules: { 'no-restricted-imports': ['error', { patterns: ['**/commands/*'] }] } },
);
