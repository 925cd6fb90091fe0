import { appendFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { temporaryFolder } from '../../../test/support/collector.ts'
import { logLine } from '../../../test/support/saved-files.ts'
import { followFile } from './follow.ts'
import { Importer } from './importer.ts'

const line = (id: string): string => `${logLine({ msg_id: id, handler: 'h' })}\n`

async function follow(content: string) {
  const folder = temporaryFolder()
  const path = join(folder, 'agent.log')
  writeFileSync(path, content)
  const seen: string[] = []
  const controller = new AbortController()
  const done = followFile({
    path,
    signal: controller.signal,
    createImporter: () =>
      new Importer(async (reports) => void seen.push(...reports.map((json) => JSON.parse(json).msg_id))),
    onCaughtUp: () => seen.push('caught up'),
  })
  const stop = (): Promise<void> => (controller.abort(), done)
  onTestFinished(() => stop().then(() => rmSync(folder, { recursive: true })))
  await expect.poll(() => seen).toContain('caught up')
  return { path, seen, stop }
}

it('waits for the rest of a half-written line', async () => {
  const { path, seen } = await follow(line('a') + line('b').slice(0, -10))
  appendFileSync(path, line('b').slice(-10))
  await expect.poll(() => seen).toEqual(['a', 'caught up', 'b'])
})

it('reads the new file after a rename, and what the writer still adds to the old one', async () => {
  const { path, seen } = await follow(line('a'))
  renameSync(path, `${path}.1`)
  appendFileSync(`${path}.1`, line('b'))
  await expect.poll(() => seen).toContain('b')
  writeFileSync(path, Buffer.from(`\ufeff${line('c')}`, 'utf16le'))
  await expect.poll(() => seen).toContain('c')
  appendFileSync(`${path}.1`, line('d'))
  await expect.poll(() => seen).toEqual(['a', 'caught up', 'b', 'c', 'd'])
})

it('starts again when the file is emptied, even if it has already outgrown its old size', async () => {
  const { path, seen } = await follow(line('a'))
  writeFileSync(path, line('b') + line('c'))
  await expect.poll(() => seen).toEqual(['a', 'caught up', 'b', 'c'])
})

it('sends the last lines when it is stopped', async () => {
  const { path, seen, stop } = await follow('')
  appendFileSync(path, line('a').trimEnd())
  await stop()
  expect(seen).toEqual(['caught up', 'a'])
})
