//! One more route, which the platform or a `with-*` feature chooses.

#![allow(unused_imports, reason = "each choice uses its own")]

use netloom::http::server::{self, Error};

pub struct Extra;

#[cfg(target_os = "linux")]
netloom::routes!(impl Extra { GET "/bulk" => async || crate::platform::BULK });

#[cfg(feature = "with-asset")]
netloom::routes!(impl Extra { GET "/x" => async || const { server::Asset::new("x.html", b"x") } });

#[cfg(feature = "with-events")]
netloom::routes!(impl Extra {
    GET "/x" => async || server::sse::EventStream::new(async |events| events.send(server::sse::Event::new("x")).await),
});

#[cfg(feature = "with-form")]
netloom::routes!(impl Extra { POST "/x" => async |form: server::FormFields<'_>| form.flatten().count() });

#[cfg(feature = "with-json")]
netloom::routes!(impl Extra { POST "/x" => async |json: server::Json<(u8, bool)>| json });

#[cfg(feature = "with-multipart")]
netloom::routes!(impl Extra {
    POST "/x" => async |mut form: server::multipart::Multipart<'_>| match form.next_part().await? {
        Some(mut part) if part.file_name().is_some() => Ok::<_, Error>(part.next().await?.map(<[u8]>::len)),
        _ => Ok(None),
    },
});

#[cfg(feature = "with-websocket")]
netloom::routes!(impl Extra {
    GET "/x" => async || server::websocket::Upgrade::new(async |socket| {
        let mut buf = [0; 64];
        while let Some(part) = socket.recv_part(&mut buf).await? {
            socket.send_part(part).await?;
        }
        Ok(())
    }),
});

#[cfg(not(any(
    target_os = "linux",
    feature = "with-asset",
    feature = "with-events",
    feature = "with-form",
    feature = "with-json",
    feature = "with-multipart",
    feature = "with-websocket",
)))]
netloom::routes!(impl Extra {});
