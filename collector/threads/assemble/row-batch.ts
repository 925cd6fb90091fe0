import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { insertAcceptable } from '../../clickhouse/insert-acceptable.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { Tree } from '../graph/id-graph.ts'
import { viewsOf } from '../table/gate.ts'
import { encodeFor, encodeRow, encodeTombstone, TENANT_THREADS, THREADS, type RowStamp } from '../table/thread-row.ts'
import type { Assembly } from './assemble-tree.ts'
import { threadSeenBy } from './tenant-view.ts'

/** The rows of one version, for the platform and for tenants. It can be used for one version after another. */
export class RowBatch {
  readonly #catalogue: Catalogue
  readonly #platform = new Lines()
  readonly #tenants = new Lines()
  readonly #oneRow = new Lines()

  constructor(catalogue: Catalogue) {
    this.#catalogue = catalogue
  }

  clear(): void {
    this.#platform.clear()
    this.#tenants.clear()
  }

  /** Adds a tree's rows, and tombstones for those that it had. Its nodes then know of the new ones. */
  add(tree: Tree, assembly: Assembly | undefined, stamp: RowStamp): void {
    const firstHeardAtMs = assembly ? Date.parse(assembly.thread.firstHeardAt) : NaN
    const audiences = assembly ? this.#addRows(assembly, stamp) : []

    for (const node of tree) {
      const hasRow = node.id === assembly?.thread.id
      for (const oldMs of node.rowTimesMs ?? []) {
        const staysInPlace = hasRow && oldMs === firstHeardAtMs
        const gone = node.rowAudiences.filter((audience) => !staysInPlace || !audiences.includes(audience))
        if (staysInPlace && !gone.length) continue

        this.#oneRow.clear()
        encodeTombstone({ id: node.id, firstHeardAtMs: oldMs }, stamp.version, this.#oneRow)
        for (const audience of gone) encodeFor(audience, this.#oneRow.bytes(), this.#tenants)
        if (!staysInPlace) this.#platform.raw(this.#oneRow.bytes())
        if (!hasRow) assembly?.replacedIds.push(node.id)
      }
      if (hasRow) node.rowTimesMs = [firstHeardAtMs]
      else if (node.rowTimesMs?.length) node.rowTimesMs = []
      if (hasRow && (audiences.length || node.rowAudiences.length)) node.rowAudiences = audiences
    }
  }

  /** Returns the rows that were refused. The platform's go last, since after a crash they tell which tenants had rows. */
  async insert(pool: Pool): Promise<Buffer[]> {
    const ofTenants = await insertAcceptable(pool, TENANT_THREADS, this.#tenants.bytes())
    const ofPlatform = await insertAcceptable(pool, THREADS, this.#platform.bytes())
    return [...ofTenants.refused, ...ofPlatform.refused]
  }

  /** Returns the audiences of its tenants' rows. */
  #addRows(assembly: Assembly, stamp: RowStamp): string[] {
    const { tenants } = assembly.thread
    if (!tenants.length) {
      encodeRow(assembly, stamp, this.#platform)
      return []
    }
    const start = this.#platform.bytes().length
    encodeRow(assembly, stamp, this.#platform)
    return viewsOf(tenants).map(([audience, own]) => {
      const view = threadSeenBy(own, assembly, this.#catalogue)
      const row = view === assembly ? this.#platform.bytes().subarray(start) : this.#encodeView(view, tenants, stamp)
      encodeFor(audience, row, this.#tenants)
      return audience
    })
  }

  /** The row names all the thread's tenants, by which the gate chooses a view. It shows a reader only their own. */
  #encodeView(view: Assembly, tenants: string[], stamp: RowStamp): Buffer {
    this.#oneRow.clear()
    encodeRow({ ...view, thread: { ...view.thread, tenants }, pickupQuestions: [] }, stamp, this.#oneRow)
    return this.#oneRow.bytes()
  }
}
