import { ESLint } from 'eslint'
import { expect, it } from 'vitest'

const eslint = new ESLint()

async function faultsIn(file: string, code: string): Promise<string[]> {
  const [result] = await eslint.lintText(code, { filePath: `collector/${file}` })
  return result!.messages.map(({ message }) => message)
}

it.each([
  ['base/a.ts', '../clickhouse/pool.ts', 'not below'],
  ['journal/a.ts', '../clickhouse/pool.ts', 'not below'],
  ['reconstruct/findings/a.ts', '../reconstruct.ts', 'not below'],
  ['engine/a.ts', '../decode/body.ts', 'two threads'],
  ['http/ingest/a.ts', '../../threads/read/thread-reader.ts', 'engine thread'],
  ['features/otlp/a.ts', '../alerts/model/text.ts', 'No feature'],
  ['features/otlp/a.ts', '../../threads/table/thread-row.ts', 'its tables'],
  ['new/a.ts', '../base/limits.ts', 'its row'],
])('refuses an import in %s of %s', async (file, path, reason) => {
  for (const code of [`import '${path}'`, `export * from '${path}'`, `await import('${path}')`])
    expect(await faultsIn(file, code)).toEqual([expect.stringContaining(reason)])
})

it('allows imports downward, within a folder, and from outside the collector', async () => {
  const paths = ['./model/text.ts', './routes.ts', '../feature.ts', '../../base/limits.ts', '../../../protocol/time.ts']
  expect(await faultsIn('features/alerts/a.ts', paths.map((path) => `import '${path}'`).join('\n'))).toEqual([])
})

it.each([
  ["export const query = 'SELECT id FROM threads'", 'writes SQL'],
  ['export const query = `SELECT ${1} FROM threads FINAL`', 'writes SQL'],
  ['export const nowMs = Date.now()', 'Ask the Clock'],
])('refuses %s in a feature', async (code, reason) => {
  expect(await faultsIn('features/otlp/a.ts', code)).toEqual([expect.stringContaining(reason)])
})
