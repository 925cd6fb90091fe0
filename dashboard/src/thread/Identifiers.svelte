<script lang="ts">
  import type { EndpointUse, Status, Thread } from '../../../collector/reconstruct/model/thread.ts'
  import { tagText } from '../../../protocol/tag.ts'
  import { formatDuration } from '../format/quantity.ts'
  import { href } from '../shell/href.ts'
  import Badge from '../ui/Badge.svelte'
  import Identifier from './Identifier.svelte'

  /** `shown` are the ids that stand with an agent's record. */
  const { thread, shown }: { thread: Thread; shown: (string | null)[] } = $props()

  const unshown = (ids: string[]): string[] => ids.filter((id) => !shown.includes(id))
  const ids = $derived([
    ...unshown(thread.connectionIds).map((value) => ({
      name: 'Connection',
      value,
      href: href('/history', { connection: value }),
    })),
    ...unshown(thread.recordIds).map((value) => ({ name: 'Record', value })),
    ...thread.traceIds.map((value) => ({ name: 'Trace', value, href: href('/', { q: value }) })),
  ])
  const tags = $derived(thread.tagList.map((tag) => ({ ...tag, href: href('/history', { tag: tagText(tag) }) })))

  function badgeOf({ state, replyMs }: EndpointUse): { tone: Status; label: string } {
    if (state === 'failed') return { tone: 'error', label: 'Failed' }
    if (state === 'waiting') return { tone: thread.status === 'pending' ? 'pending' : 'stalled', label: 'No reply' }
    if (state === 'sent') return { tone: 'ok', label: 'Sent' }
    return { tone: 'ok', label: replyMs === null ? 'Replied' : `Reply in ${formatDuration(replyMs)}` }
  }
</script>

{#each Object.entries({ Ids: ids, Tags: tags }) as [title, rows] (title)}
  {#if rows.length > 0}
    <section class="padded" aria-label={title}>
      <h2>{title}</h2>
      <dl class="pairs">
        {#each rows as row, index (index)}<Identifier {...row} />{/each}
      </dl>
    </section>
  {/if}
{/each}

{#if thread.endpoints.length > 0}
  <section class="padded" aria-label="Endpoints">
    <h2>Endpoints</h2>
    <ul>
      {#each thread.endpoints as use (use.endpoint)}
        <li class="row">
          <a class="link clip" href={href('/', { endpoint: use.endpoint })} title="Every thread sent to {use.endpoint}">
            {use.endpoint}
          </a>
          <span class="push small"><Badge {...badgeOf(use)} /></span>
        </li>
      {/each}
    </ul>
  </section>
{/if}

<style>
  h2 {
    margin-bottom: 8px;
  }

  li {
    min-height: 24px;
  }

  .push {
    flex: none;
  }
</style>
