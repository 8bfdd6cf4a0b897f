//! Compiles and runs the samples in the manual.

#[doc = include_str!("../../docs/chains.md")]
struct Chains;

#[doc = include_str!("../../docs/streams.md")]
struct Streams;

#[cfg(target_os = "linux")]
#[doc = include_str!("../../docs/smoltcp.md")]
struct Smoltcp;

#[doc = include_str!("../../docs/porting.md")]
struct Porting;

#[doc = include_str!("../../docs/adapters.md")]
struct Adapters;

#[doc = include_str!("../../docs/simulator.md")]
struct Simulator;

#[doc = include_str!("../../README.md")]
struct Readme;

#[doc = include_str!("../../docs/http-server.md")]
struct HttpServer;

#[doc = include_str!("../../docs/http-client.md")]
struct HttpClient;

#[doc = include_str!("../../docs/names.md")]
struct Names;

#[doc = include_str!("../../docs/mdns.md")]
struct Mdns;

#[doc = include_str!("../../docs/portal.md")]
struct Portal;

#[doc = include_str!("../../docs/mqtt.md")]
struct Mqtt;

#[doc = include_str!("../../docs/updates.md")]
struct Updates;

#[doc = include_str!("../../docs/sockets.md")]
struct Sockets;

#[doc = include_str!("../../docs/addresses.md")]
struct Addresses;

#[doc = include_str!("../../docs/flows.md")]
struct Flows;

#[doc = include_str!("../../docs/ecosystem.md")]
struct Ecosystem;

#[doc = include_str!("../../docs/time.md")]
struct Time;

#[doc = include_str!("../../docs/uris.md")]
struct Uris;

#[doc = include_str!("../../docs/tls.md")]
struct Tls;

#[doc = include_str!("../../docs/http2.md")]
struct Http2;
