import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join, sep } from 'node:path'
import { gzipSync } from 'node:zlib'
import type { Handler } from 'hono'
import { getMimeType } from 'hono/utils/mime'

interface File {
  plain: Uint8Array<ArrayBuffer>
  gzipped: Uint8Array<ArrayBuffer>
  headers: Record<string, string>
}

function readFiles(folder: string): Map<string, File> {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : []
  return new Map(
    names
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => {
        const path = `/${name.replaceAll(sep, '/')}`
        const plain = new Uint8Array(readFileSync(join(folder, name)))
        const headers = {
          'content-type': getMimeType(name) ?? 'application/octet-stream',
          'cache-control': path.startsWith('/assets/') ? 'public, max-age=31536000, immutable' : 'no-cache',
          vary: 'accept-encoding',
        }
        return [path, { plain, gzipped: new Uint8Array(gzipSync(plain)), headers }]
      }),
  )
}

/** Serves the built dashboard from memory, so that a request's path never reaches the file system. */
export function dashboardFiles(folder: string): Handler {
  const files = readFiles(folder)
  return (c) => {
    const file = files.get(c.req.path) ?? (c.req.path.startsWith('/assets/') ? undefined : files.get('/index.html'))
    if (!file)
      return files.size ? c.notFound() : c.json({ error: 'The dashboard is not built. Run: npm run build' }, 404)
    if (!c.req.header('accept-encoding')?.includes('gzip')) return c.body(file.plain, 200, file.headers)
    return c.body(file.gzipped, 200, { ...file.headers, 'content-encoding': 'gzip' })
  }
}
