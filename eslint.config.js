import js from '@eslint/js'
import { defineConfig, globalIgnores } from 'eslint/config'
import svelte from 'eslint-plugin-svelte'
import globals from 'globals'
import ts from 'typescript-eslint'
import { layers } from './scripts/layers.js'

const mayNotImport = (...group) => ({ 'no-restricted-imports': ['error', { patterns: [{ group }] }] })

export default defineConfig(
  globalIgnores(['**/dist/', '**/.cache/']),
  js.configs.recommended,
  ts.configs.strict,
  svelte.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  { files: ['**/*.svelte', '**/*.svelte.ts'], languageOptions: { parserOptions: { parser: ts.parser } } },
  {
    files: ['protocol/**/*.ts'],
    ignores: ['**/*.test.ts'],
    rules: mayNotImport('node:*', '**/collector/**', '**/agent-plugin/**', '**/dashboard/**'),
  },
  {
    files: ['agent-plugin/**/*.ts'],
    ignores: ['**/*.test.ts'],
    rules: mayNotImport('**/collector/**', '**/dashboard/**'),
  },
  {
    files: ['collector/**/*.ts'],
    ignores: ['**/*.test.ts'],
    plugins: { didtrace: { rules: { layers } } },
    rules: { 'didtrace/layers': 'error' },
  },
  {
    files: ['collector/{engine,features,threads,clickhouse}/**/*.ts'],
    // A receiver checks a notification's timestamp against its own clock.
    ignores: ['**/*.test.ts', 'collector/features/alerts/channels/*'],
    rules: { 'no-restricted-properties': ['error', { object: 'Date', property: 'now', message: 'Ask the Clock.' }] },
  },
  {
    files: ['collector/**/*.ts'],
    ignores: ['**/*.test.ts', 'collector/threads/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...['Literal[value', 'TemplateElement[value.raw'].map((text) => ({
          selector: `${text}=/\\b(FROM|INTO|JOIN|TABLE) threads\\b/]`,
          message: 'Only collector/threads/ writes SQL on `threads`. Add a function there.',
        })),
      ],
    },
  },
  {
    files: ['**/*.test.ts'],
    rules: { '@typescript-eslint/no-non-null-assertion': 'off', '@typescript-eslint/no-explicit-any': 'off' },
  },
)
