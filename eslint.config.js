import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

// Imports point down this list only.
const LAYERS = [
  'cli',
  'server',
  'run',
  'abi',
  'lab',
  'analysis',
  'ptp',
  'host',
  'xfrm',
  'net',
  'nic',
  'phc',
  'wire',
  'sim',
];

const restrict = (files, ...patterns) => ({
  files,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
});

const upwards = (layer) => ({
  regex: `^(\\.\\./)+(${[...LAYERS.slice(0, LAYERS.indexOf(layer)), 'clients'].join('|')})/`,
  message: `src/${layer} may import only the layers below it (see docs/architecture.md).`,
});

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  {
    files: ['src/**/*.ts', 'clients/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  LAYERS.map((layer) => restrict([`src/${layer}/**`], upwards(layer))),
  restrict(['src/ptp/**'], upwards('ptp'), {
    regex: '^(\\.\\./)+(host/(?!api\\.js)|sim/(sim|timeline|pacer)\\.js|(xfrm|net|nic|phc)/)',
    message: 'The PTP daemon must not see true time: it uses host/api.js and nothing more.',
  }),
  restrict(['clients/typescript/**', 'clients/dashboard/**'], {
    regex: '^(\\.\\./)+src/',
    allowTypeImports: true,
    message: 'A client must not load the server.',
  }),
);
