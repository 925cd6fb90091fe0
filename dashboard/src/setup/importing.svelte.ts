import type { ImportSummary } from '../../../collector/http/schemas.ts'
import { messageOf, request } from '../api/client.ts'

export interface Import {
  name: string
  summary?: ImportSummary
  error?: string
}

/** The files dropped or chosen since the page opened, until each is dismissed. */
export const imports = $state<Import[]>([])

export async function importFiles(files: File[]): Promise<void> {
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
}
