import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, it } from 'vitest'
import { loadConfig } from './config.ts'

const folder = mkdtempSync(join(tmpdir(), 'didtrace-config-'))
afterAll(() => rmSync(folder, { recursive: true }))

function file(content: string | Buffer): string {
  const path = join(folder, 'didtrace.yaml')
  writeFileSync(path, content)
  return path
}

describe('configuration', () => {
  it('has the documented defaults', () => {
    expect(loadConfig({}, {})).toMatchObject({
      port: 9700,
      host: '127.0.0.1',
      retention: undefined,
      'retention-grace': 86_400_000,
      fsync: 'interval',
      role: 'all',
      'journal-size': 2 ** 30,
      'stall-after': { defaultMs: 300_000, byProtocolMs: {} },
    })
  })

  it('takes a flag over the environment, and that over the file', () => {
    const environment = {
      DIDTRACE_CONFIG: file('port: 1\nhost: file\nretention: 1h'),
      DIDTRACE_PORT: '2',
      DIDTRACE_HOST: 'env',
      DIDTRACE_ROLE: '',
    }
    expect(loadConfig({ port: '3' }, environment)).toMatchObject({
      port: 3,
      host: 'env',
      retention: 3_600_000,
      role: 'all',
    })
  })

  it('reads a stall time for each protocol from a flag and from a file', () => {
    const wanted = { defaultMs: 90_000, byProtocolMs: { 'issue-credential': 3_600_000 } }
    expect(loadConfig({ 'stall-after': '1m30s, issue-credential=1h' }, {})['stall-after']).toEqual(wanted)
    expect(
      loadConfig({ config: file('stall-after:\n  default: 90s\n  issue-credential: 1h') }, {})['stall-after'],
    ).toEqual(wanted)
  })

  it.each([
    ['an empty file', '', 9700],
    ['JSON', '{"port": 5}', 5],
    ['a byte-order mark and CRLF', '\ufeffport: 5\r\nhost: h\r\n', 5],
    ['UTF-16', Buffer.from('\ufeffport: 5', 'utf16le'), 5],
  ])('reads %s', (_, content, port) => expect(loadConfig({ config: file(content) }, {}).port).toBe(port))

  it.each([
    [{ port: '80a' }, {}, '--port: expected a port number'],
    [{ port: '65536' }, {}, '--port: expected a port number'],
    [{ retention: '30' }, {}, '--retention: expected a duration with a unit'],
    [{ 'stall-after': '5m,ping=soon' }, {}, '--stall-after: expected a duration'],
    [{}, { DIDTRACE_FSYNC: 'never' }, 'DIDTRACE_FSYNC: '],
    [{ 'alert-webhook': 'example.org' }, {}, '--alert-webhook: expected an http'],
    [{ role: 'ingest' }, {}, 'needs --clickhouse-url'],
    [{ 'read-token': 'same', 'ingest-token': 'other,same' }, {}, 'must differ'],
    [{ config: join(folder, 'none.yaml') }, {}, 'Cannot read the config file'],
  ])('names the origin of a bad value (%j %j)', (flags, environment, message) => {
    expect(() => loadConfig(flags, environment)).toThrow(message)
  })

  it.each([
    ['port: 1\n\nprot: 2', 'didtrace.yaml:3: prot: '],
    ['port: 1\nstall-after:\n  default: 1m\n  ping: soon', 'didtrace.yaml:4: stall-after.ping: '],
    ['port: 1\nport: 2', 'didtrace.yaml:2: '],
    ['- port', 'didtrace.yaml:1: expected "name: value" lines'],
  ])('names the line at fault in %j', (content, message) => {
    expect(() => loadConfig({ config: file(content) }, {})).toThrow(message)
  })
})
