import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { afterAll, expect, it } from 'vitest'
import { readConfigFile, type ConfigFile } from './file.ts'

const folder = mkdtempSync(join(tmpdir(), 'didtrace-config-'))
afterAll(() => rmSync(folder, { recursive: true }))

function read(content: string | Buffer): ConfigFile {
  writeFileSync(join(folder, 'didtrace.yaml'), content)
  return readConfigFile(join(folder, 'didtrace.yaml'))
}

const utf32 = (text: string): Buffer => Buffer.from(Uint32Array.from(text, (one) => one.codePointAt(0)!).buffer)
const ENCODINGS: ((text: string) => Buffer)[] = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
  utf32,
  (text) => utf32(text).swap32(),
]

it('reads the same values on the same lines, whatever the encoding and the line ends', () => {
  const lines = ['# Réglages', 'port: 5', 'handler-groups:', '  電話: émetteur-😀']
  const ends = fc.array(fc.constantFrom('\n', '\r\n', '\r', '\r\r\n', '\u0085', '\u2028'), {
    minLength: 4,
    maxLength: 4,
  })
  fc.assert(
    fc.property(fc.constantFrom(...ENCODINGS), fc.constantFrom('', '\ufeff'), ends, (encode, mark, ends) => {
      const file = read(encode(mark + lines.map((line, index) => line + ends[index]).join('')))
      expect(file.values).toEqual({ port: 5, 'handler-groups': { 電話: 'émetteur-😀' } })
      expect(file.placeOf(['handler-groups', '電話'])).toMatch(/:4$/)
    }),
  )
})

it.each([
  ['a comment in a code page', Buffer.from('# Réglages\nport: 5 # é\nhost: h', 'latin1')],
  ['two files that were joined', '\ufeffport: 5\n\ufeffhost: h'],
  ['an anchor', 'port: &five 5\nhost: h\nsmtp-port: *five'],
])('reads %s', (_what, content) => expect(read(content).values).toMatchObject({ port: 5, host: 'h' }))

it.each([
  [Buffer.from('port: 5\nhost: émetteur', 'latin1'), ':2: the file is not valid UTF-8'],
  ['port: 5\nhandler: *-wallet', ':2: a value that starts with "*" needs quotes'],
  ['port:\u00a05\nhost: h', 'Line 1 has a no-break'],
  ['port: 5\n---\nhost: h', ':2: expected one YAML document'],
])('names the line and the cause in %j', (content, message) => expect(() => read(content)).toThrow(message))
