//! The tests that define how a netloom adapter behaves.
//!
//! Implement [`Fixture`] for your adapter, and let [`suite!`] write the tests. Each
//! scenario has the adapter under test talk to a peer, which may be any adapter, and
//! ends by checking that no socket is left in use.
//!
//! The scenarios hold on a link that loses frames, too.

mod fixture;
#[doc(hidden)]
pub mod scenarios;
mod support;

pub use fixture::{Cable, DualStack, Faults, Fixture, SharedLink, SocketLimit};
#[doc(hidden)]
pub use support::run;

/// Makes a `#[test]` of each scenario.
///
/// `fixture` is the body of every test. It makes one fixture or several, and calls
/// the function that it is given with a reference to each.
///
/// Every group must be named, as `staged` or as `impossible("why")`. An impossible one
/// makes no tests, so nothing passes that did not run. Attributes before a group go on
/// each of its tests.
///
/// | group | the fixture implements |
/// |---|---|
/// | `basics` | [`Fixture`] |
/// | `dual_stack` | [`DualStack`] |
/// | `shared_link` | [`SharedLink`] |
/// | `faults` | [`Faults`] |
/// | `cable` | [`Cable`] |
/// | `socket_limit` | [`SocketLimit`] |
#[macro_export]
macro_rules! suite {
    (
        fixture: |$check:ident| $body:expr,
        $(#[$a:meta])* basics: staged,
        $(#[$b:meta])* dual_stack: $dual_stack:ident $(($b_why:literal))?,
        $(#[$c:meta])* shared_link: $shared_link:ident $(($c_why:literal))?,
        $(#[$d:meta])* faults: $faults:ident $(($d_why:literal))?,
        $(#[$e:meta])* cable: $cable:ident $(($e_why:literal))?,
        $(#[$f:meta])* socket_limit: $socket_limit:ident $(($f_why:literal))? $(,)?
    ) => {
        $crate::suite!(@group staged [$(#[$a])*] $check $body, Fixture, listening:
            accepts_with_the_peers_address
            connects_with_the_right_addresses
            a_closed_port_refuses
            a_port_in_use_is_refused_until_it_is_free
            a_foreign_address_cannot_be_bound
            a_cancelled_accept_loses_nothing
            a_waiting_client_is_seen_before_it_is_accepted
            a_dropped_listener_resets_its_queue
            a_burst_larger_than_the_sockets_is_served
            a_thousand_accepts_in_turn
            a_thousand_connects_in_turn
        );
        $crate::suite!(@group staged [$(#[$a])*] $check $body, Fixture, streams:
            halves_carry_data_both_ways_at_once
            peek_leaves_the_data
            empty_reads_and_writes_do_not_wait
            a_chain_arrives_whole_and_frees_its_blocks
            readiness_follows_the_buffers
            one_task_waits_on_several_sockets
            a_cancelled_read_loses_nothing
            options_refuse_what_cannot_work
        );
        $crate::suite!(@group staged [$(#[$a])*] $check $body, Fixture, closing:
            write_then_drop_delivers
            half_close_then_read_the_reply
            data_is_read_after_the_peer_has_closed
            abort_resets_the_peer
            a_reset_with_data_queued_fails_every_call
            two_resets_with_a_new_listener_between
        );
        $crate::suite!(@group staged [$(#[$a])*] $check $body, Fixture, datagrams:
            datagrams_carry_their_addresses
            a_truncated_datagram_is_reported
            a_chain_is_one_datagram
            a_connected_socket_hears_only_its_peer
            a_connected_socket_learns_of_a_closed_port
            datagram_mistakes_are_named
        );
        $crate::suite!(@group staged [$(#[$a])*] $check $body, Fixture, time:
            a_hundred_sleepers_wake_and_none_early
            a_timeout_ends_only_what_is_late
        );
        $crate::suite!(@group staged [$(#[$a])*] $check $body, Fixture, helpers:
            an_accept_loop_reports_failures_and_stops
            sockets_of_each_kind_are_watched_together
            blocking_sockets_are_std_streams
        );
        $crate::suite!(@group $dual_stack $(($b_why))? [$(#[$b])*] $check $body, DualStack, dual_stack:
            tcp_runs_over_ipv6
            one_listener_takes_both_families
            an_ipv4_listener_refuses_ipv6
            one_udp_socket_takes_both_families
        );
        $crate::suite!(@group $shared_link $(($c_why))? [$(#[$c])*] $check $body, SharedLink, shared_link:
            broadcast_needs_the_option
            a_broadcast_is_received
            a_group_is_heard_from_joining_to_leaving
            a_datagram_reaches_a_group
            membership_mistakes_are_named
        );
        $crate::suite!(@group $faults $(($d_why))? [$(#[$d])*] $check $body, Faults, faults:
            abandoned_handshakes_then_a_good_client
            a_vanished_peer_times_out
            a_connect_that_times_out_frees_its_socket
            a_connection_outlives_a_short_silence
        );
        $crate::suite!(@group $cable $(($e_why))? [$(#[$e])*] $check $body, Cable, faults:
            the_link_goes_down_during_connect
            an_address_with_no_route_is_unreachable
        );
        $crate::suite!(@group $socket_limit $(($f_why))? [$(#[$f])*] $check $body, SocketLimit, faults:
            a_full_socket_table_is_an_error_that_passes
        );
    };
    (@group impossible($why:literal) $($rest:tt)*) => {};
    (@group staged $attributes:tt $check:ident $body:expr, $needs:ident, $module:ident: $($name:ident)*) => {
        $($crate::suite!(@test $attributes $check $body, $needs, $module $name);)*
    };
    (@test [$($attribute:tt)*] $check:ident $body:expr, $needs:ident, $module:ident $name:ident) => {
        #[test]
        $($attribute)*
        fn $name() {
            fn $check(fixture: &impl $crate::$needs) {
                $crate::run(fixture, || $crate::scenarios::$module::$name(fixture));
            }
            $body
        }
    };
}
