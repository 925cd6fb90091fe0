<script lang="ts">
  import type { ThreadPage } from '../../../collector/threads/read/schemas.ts'
  import { address } from '../shell/address.svelte.ts'
  import { href } from '../shell/href.ts'

  const MOST = 3
  const { threads }: { threads: ThreadPage['threads'] } = $props()

  /** The tags and connections that the list was filtered by, or that a search has found. */
  const people = $derived.by(() => {
    const { tag, connection } = address.parameters
    const found = [
      { by: 'tag', value: tag },
      { by: 'connection', value: connection },
      ...threads.map(({ match }) => match),
    ]
    const named = found.flatMap((one) =>
      one?.value && ['tag', 'connection'].includes(one.by) ? [[one.value, one.by] as const] : [],
    )
    return [...new Map(named)].slice(0, MOST)
  })
</script>

{#if people.length > 0}
  <div class="row wrap">
    {#each people as [value, by] (value)}
      <a class="button" href={href('/history', { [by]: value })}><span class="clip">History of {value}</span></a>
    {/each}
  </div>
{/if}

<style>
  a {
    max-width: 100%;
  }
</style>
