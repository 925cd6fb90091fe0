import type { ImportSummary } from '../../../collector/http/schemas.ts'
import { messageOf } from '../api/client.ts'
import { upload } from '../api/upload.ts'
import { address } from '../shell/address.svelte.ts'
import { href } from '../shell/href.ts'

export interface Import {
  name: string
  /** The share of it that has been sent. */
  sent: number
  summary?: ImportSummary
  error?: string
}

/** The files dropped or chosen since the page opened, until each is dismissed. */
export const imports = $state<Import[]>([])

/** A dropped folder passes for a file until it is read. */
async function checkReadable(file: File): Promise<void> {
  try {
    await file.slice(0, 1).arrayBuffer()
  } catch (cause) {
    throw new Error('It is a folder, or cannot be read. Drop the files in it, or a zip of it.', { cause })
  }
}

/** Imports the files one by one, and then shows the threads that they touched, unless the reader has gone to another page meanwhile. */
export async function importFiles(files: File[]): Promise<void> {
  const { path } = address
  const queue = files.map((file) => ({
    file,
    entry: imports[imports.push({ name: file.name, sent: 0 }) - 1] as Import,
  }))
  for (const { file, entry } of queue) {
    try {
      await checkReadable(file)
      entry.summary = await upload<ImportSummary>('/api/import?wait=true', file, (share) => (entry.sent = share))
    } catch (error) {
      entry.error = messageOf(error)
    }
  }
  const first = queue.find(({ entry }) => entry.summary?.reports)?.entry.summary
  if (first && address.path === path) address.go(href('/', { by: 'started', importedSince: first.receivedAt }))
}
