import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join, sep } from 'node:path'
import { gzipSync } from 'node:zlib'
import type { Handler } from 'hono'
import { getMimeType } from 'hono/utils/mime'

const PAGE = '/index.html'

interface File {
  plain: Uint8Array<ArrayBuffer>
  gzipped: Uint8Array<ArrayBuffer>
  headers: Record<string, string>
}

/** The page is served at every depth, so its relative URLs are made to start at the root. */
function withRoot(page: Buffer, root: string): Buffer {
  return Buffer.from(page.toString().replaceAll('="./', () => `="${root.replaceAll('&', '&amp;')}/`))
}

function readFiles(folder: string, root: string): Map<string, File> {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : []
  return new Map(
    names
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => {
        const path = `/${name.replaceAll(sep, '/')}`
        const bytes = readFileSync(join(folder, name))
        const plain = new Uint8Array(path === PAGE ? withRoot(bytes, root) : bytes)
        const headers = {
          'content-type': getMimeType(name) ?? 'application/octet-stream',
          'cache-control': path.startsWith('/assets/') ? 'public, max-age=31536000, immutable' : 'no-cache',
          vary: 'accept-encoding',
        }
        return [path, { plain, gzipped: new Uint8Array(gzipSync(plain)), headers }]
      }),
  )
}

export interface DashboardFiles {
  serve: Handler
  /**
   * The page asks for its files under `root`, and with no proxy between, those URLs arrive whole. This takes `root` off
   * them, and off no others: an API under a second path would be a way round a proxy's rules.
   */
  withoutRoot(url: string): string
}

/**
 * Serves the built dashboard from memory, so that a request's path never reaches the file system. `root` is the path of
 * `--public-url`.
 */
export function dashboardFiles(folder: string, root: string): DashboardFiles {
  const files = readFiles(folder, root)
  const paths = new Map([...files.keys()].map((path) => [root + path, path]))
  const serve: Handler = (c) => {
    if (root && c.req.path.startsWith(`${root}/api/`)) {
      return c.json({ error: `The proxy must take ${root} off the path before it passes a request on.` }, 404)
    }
    const file = files.get(c.req.path) ?? (c.req.path.startsWith('/assets/') ? undefined : files.get(PAGE))
    if (!file)
      return files.size ? c.notFound() : c.json({ error: 'The dashboard is not built. Run: npm run build' }, 404)
    if (!c.req.header('accept-encoding')?.includes('gzip')) return c.body(file.plain, 200, file.headers)
    return c.body(file.gzipped, 200, { ...file.headers, 'content-encoding': 'gzip' })
  }
  return { serve, withoutRoot: (url) => paths.get(url) ?? url }
}
