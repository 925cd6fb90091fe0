import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import envPaths from 'env-paths'
import { expect, it, onTestFinished } from 'vitest'
import { temporaryFolder } from '../../../test/support/collector.ts'
import { loadConfig } from './config.ts'
import { userDataFolder } from './user-data-folder.ts'

it('ignores the variables by which Kubernetes tells of a Service, and no other bad port', () => {
  const links = { DIDTRACE_PORT: 'tcp://10.0.0.7:9700', DIDTRACE_SMTP_PORT: 'tcp://10.0.0.8:25' }
  const config = loadConfig({}, links)
  expect([config.port, config['smtp-port']]).toEqual([9700, undefined])
  expect(() => loadConfig({}, { DIDTRACE_PORT: 'http://x' })).toThrow('DIDTRACE_PORT: expected a port')
})

it('keeps data where other programs do', () => {
  expect(userDataFolder()).toBe(envPaths('didtrace', { suffix: '' }).data)
})

it('takes a value of the config file from a variable, and says where one is missing', () => {
  const folder = temporaryFolder()
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const config = join(folder, 'didtrace.yaml')
  writeFileSync(config, 'alerts:\n  channels:\n    - { name: chat, type: slack, url: { $env: CHAT_URL } }\n')
  expect(loadConfig({ config }, { CHAT_URL: 'https://chat.example/x' }).alerts.channels).toMatchObject([
    { url: 'https://chat.example/x' },
  ])
  expect(() => loadConfig({ config }, {})).toThrow(`${config}:3: the variable CHAT_URL is not set`)
})
