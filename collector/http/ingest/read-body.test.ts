import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { limits } from '../../base/limits.ts'
import { BodyReader } from './read-body.ts'

const SMALL_BYTES = 64 * 1024
const full = Buffer.alloc(limits.bodyBytes)
const request = (body: Buffer) => Object.assign(Readable.from([body]), { headers: {} })
const sizeOf = async (body: Buffer) => body.length

/** Has the reader hold all that it may but for this much, until the function that it gives is called. */
async function fillBut(reader: BodyReader, roomBytes: number): Promise<() => Promise<unknown>> {
  const ends: (() => void)[] = []
  const reads: Promise<unknown>[] = []
  for (let left = limits.allBodiesBytes - roomBytes; left > 0; left -= full.length) {
    reads.push(reader.read(request(full.subarray(0, left)), () => new Promise<void>((end) => ends.push(end))))
  }
  await expect.poll(() => ends.length).toBe(reads.length)
  return () => Promise.all([...ends.map((end) => end()), ...reads])
}

it('holds bodies up to the limit for all, refuses a byte more, and has room again once they are used', async () => {
  const reader = new BodyReader()
  const release = await fillBut(reader, 100_000)
  expect(await reader.read(request(full.subarray(0, 100_000)), sizeOf)).toBe(100_000)
  await expect(reader.read(request(full.subarray(0, 100_001)), sizeOf)).rejects.toMatchObject({ status: 503 })
  await expect(reader.read(request(gzipSync(full.subarray(0, 100_001))), sizeOf)).rejects.toMatchObject({ status: 503 })
  await release()
  expect(await reader.read(request(full), sizeOf)).toBe(full.length)
})

it('lets a small body in however much is held', async () => {
  const reader = new BodyReader()
  await fillBut(reader, 0)
  expect(await reader.read(request(full.subarray(0, SMALL_BYTES)), sizeOf)).toBe(SMALL_BYTES)
  await expect(reader.read(request(full.subarray(0, SMALL_BYTES + 1)), sizeOf)).rejects.toMatchObject({ status: 503 })
})

it('counts nothing for a body whose use has failed', async () => {
  const reader = new BodyReader()
  await expect(reader.read(request(full), () => Promise.reject(new Error('refused')))).rejects.toThrow('refused')
  await fillBut(reader, 0)
})
