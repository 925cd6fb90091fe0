import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import type { AlertsConfig } from './alerts.ts'
import { loadConfig } from './config.ts'

const folder = mkdtempSync(join(tmpdir(), 'didtrace-'))
afterAll(() => rmSync(folder, { recursive: true }))

function load(...lines: string[]): AlertsConfig {
  const config = join(folder, 'alerts.yaml')
  writeFileSync(config, ['alerts:', ...lines.map((line) => `  ${line}`)].join('\n'))
  return loadConfig({ config }, {}).alerts
}

it('has seven rules and a four-hour repeat with no configuration', () => {
  const { alerts } = loadConfig({}, {})
  expect(alerts.rules.map(({ when }) => when)).toEqual([
    'error',
    'repeated-delivery',
    'unfinished-handler',
    'finding',
    'silent-endpoint',
    'degraded',
    'regressed',
  ])
  expect(alerts['repeat-interval']).toBe(4 * 3_600_000)
  expect(structuredClone(alerts)).toEqual(alerts)
})

it('takes the example in the manual', () => {
  const manual = readFileSync(new URL('../../../docs/alerts.md', import.meta.url), 'utf8')
  const lines = /^alerts:\n(.*?)^```/ms.exec(manual)![1]!.split('\n')
  expect(load(...lines).channels.map(({ type }) => type)).toEqual(['slack', 'alertmanager', 'mail'])
})

it('replaces a built-in rule by name, or drops them all', () => {
  const rule = 'rules: [{ name: errors, when: error, handler: faber }]'
  expect(load(rule).rules).toMatchObject([{}, {}, {}, {}, {}, {}, { name: 'errors', handler: ['faber'] }])
  expect(load(rule, 'default-rules: false').rules).toHaveLength(1)
})

it.each([
  [['rules:', '- name: a', '  when: eror'], /:4: .*one of error, problem-report/],
  [['rules:', '- name: a', '  when: error', '  handlr: x'], /:5: .*handlr/],
  [['rules:', '- name: a', '  when: finding', '  kind: lost'], /:5: .*handler-error/],
  [['rules:', '- name: a', '  when: error-share', '  above: 0.05'], /:5: .*such as 5%/],
  [['rules:', '- name: a', '  when: p95'], /:3: .*above: expected a duration/],
  [['rules:', '- name: a', '  when: silent-agent', '  after: 5m', '  handler: "a*"'], /:6: .*whole name/],
  [['rules:', '- { name: a, when: error }', '- { name: a, when: stalled }'], /:4: .*"a" is taken/],
  [['rules:', '- name: a', '  when: error', '  channels:', '  - pager'], /:6: .*no channel is named "pager"/],
  [['channels:', '- name: a', '  type: pigeon'], /:4: .*webhook, slack, teams, discord, mail or alertmanager/],
  [
    ['channels:', '- name: a', '  type: mail', '  url: smtp://mail.example', '  from: a@example.org', '  to: ops'],
    /:7: .*mail address/,
  ],
  [['repeat-interval: 4'], /:2: .*with a unit/],
])('names the line at fault in %j', (lines, message) => {
  expect(() => load(...lines)).toThrow(message)
})

it.each(['ftp://hooks.example/s3cret', 'https://ops:s3cret%@hooks.example', 's3cret'])(
  'refuses the URL %s without quoting it',
  (url) => {
    const attempt = (): unknown => load('channels:', `- { name: a, type: slack, url: "${url}" }`)
    expect(attempt).toThrow(/:3: alerts.channels.0.url: expected/)
    expect(attempt).not.toThrow(/s3cret/)
  },
)
