<script lang="ts">
  import { address } from '../shell/address.svelte.ts'
  import Icon from './Icon.svelte'

  const { next }: { next: string | null } = $props()
  const { cursor } = $derived(address.parameters)
  /** Cursors only lead forwards, so the tab keeps the way back from each page that was walked to. */
  const keyFor = (to: string | undefined): string => `page before ${address.with({ cursor: to })}`
  const before = $derived(cursor ? sessionStorage.getItem(keyFor(cursor)) : '')

  function turn(to: string | undefined): void {
    address.change({ cursor: to })
    scrollTo(0, 0)
  }

  function forward(to: string): void {
    sessionStorage.setItem(keyFor(to), cursor ?? '')
    turn(to)
  }
</script>

{#if cursor || next}
  <nav class="row push" aria-label="Pages">
    <button class="button" disabled={!cursor} onclick={() => turn(before ?? undefined)}>
      <Icon name="left" />{before === null ? 'First page' : 'Previous'}
    </button>
    <button class="button" disabled={!next} onclick={() => next && forward(next)}>Next<Icon name="right" /></button>
  </nav>
{/if}
