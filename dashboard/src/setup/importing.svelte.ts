import { max, min } from 'd3-array'
import type { ImportSummary } from '../../../collector/http/schemas.ts'
import { messageOf, request } from '../api/client.ts'
import { address } from '../shell/address.svelte.ts'
import { href } from '../shell/href.ts'

/** A thread's start may be moved a little, to agree with another agent's clock. */
const MARGIN_MS = 60_000

export interface Import {
  name: string
  summary?: ImportSummary
  error?: string
}

/** The files dropped or chosen since the page opened, until each is dismissed. */
export const imports = $state<Import[]>([])

/** The list of what these files held, by its own time. */
function importedHref(summaries: ImportSummary[]): string {
  const times = summaries.flatMap(({ firstAt, lastAt }) =>
    [firstAt, lastAt].flatMap((at) => (at ? Date.parse(at) : [])),
  )
  const edge = (ms: number | undefined, marginMs: number): string | undefined =>
    ms === undefined ? undefined : new Date(Math.max(0, ms + marginMs)).toISOString()
  return href('/', {
    by: 'started',
    imported: 'true',
    from: edge(min(times), -MARGIN_MS),
    to: edge(max(times), MARGIN_MS),
  })
}

/** Imports the files one by one, and then shows their threads, unless the reader has gone to another page meanwhile. */
export async function importFiles(files: File[]): Promise<void> {
  const { path } = address
  const queue = files.map((file) => ({ file, entry: imports[imports.push({ name: file.name }) - 1] as Import }))
  for (const { file, entry } of queue) {
    try {
      // A dropped folder would otherwise fail as if the collector were down.
      await file.slice(0, 1).arrayBuffer()
      const headers = { 'content-type': 'application/octet-stream' }
      entry.summary = await request<ImportSummary>('/api/import', { method: 'POST', headers, body: file })
    } catch (error) {
      entry.error = messageOf(error)
    }
  }
  const summaries = queue.flatMap(({ entry }) => (entry.summary?.reports ? entry.summary : []))
  if (summaries.length > 0 && address.path === path) address.go(importedHref(summaries))
}
