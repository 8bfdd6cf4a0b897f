//! The pages. Anyone may see the readings; the rest takes HTTPS and the password.

use core::cell::Cell;

use embassy_sync::blocking_mutex::raw::NoopRawMutex;
use embassy_sync::mutex::Mutex;
use netloom::addr::Ipv4Prefix;
use netloom::http::Status;
use netloom::http::server::middleware::{BasicAuth, CaptivePortal};
use netloom::http::server::{Asset, Error, Json, Middleware, Next, Redirect, Request, Respond};
use netloom::tls::Negotiated;
use netloom::update::{Expected, Writer};
use serde::Serialize;

use crate::readings::Readings;
use crate::{Board, Settings, Unit};

static HOME: Asset = Asset::new("home.html", include_bytes!("../pages/home.html"));
static SETTINGS: Asset = Asset::new("settings.html", include_bytes!("../pages/settings.html"));
static STYLE: Asset = Asset::new("style.css", include_bytes!("../pages/style.css"));

pub(crate) struct Site<'a, 'r, B> {
    board: &'a B,
    unit: &'a Unit<'a>,
    settings: &'a Settings,
    readings: &'a Readings<'r>,
    /// Its address, while it is an access point.
    portal: Option<Ipv4Prefix>,
    flash: Mutex<NoopRawMutex, ()>,
    updated: Cell<bool>,
}

#[derive(Serialize)]
struct About<'a> {
    name: &'a str,
    version: &'a str,
    setting_up: bool,
    trouble: Option<&'a str>,
}

// Changes come by PUT, which a browser does not let another site send.
netloom::routes! {
    #[middleware(Portal(site.portal))]
    impl<'a, 'r, B: Board> Site<'a, 'r, B> as site {
        GET "/" => async || &HOME,
        GET "/style.css" => async || &STYLE,
        GET "/about" => async || Json(site.about()),
        GET "/reading" => async || Json(site.readings.last.get()),
        GET "/events" => async || &site.readings.live,
        #[middleware(Owner(site.unit.password))]
        GET "/settings" => async || &SETTINGS,
        #[middleware(Owner(site.unit.password))]
        GET "/settings.json" => async || Json(Settings { passphrase: Default::default(), ..site.settings.clone() }),
        #[middleware(Owner(site.unit.password))]
        PUT "/settings.json" => Site::save,
        #[middleware(Owner(site.unit.password))]
        PUT "/firmware" => Site::update,
    }
}

impl<'a, 'r, B: Board> Site<'a, 'r, B> {
    pub(crate) fn new(
        board: &'a B,
        unit: &'a Unit<'a>,
        settings: &'a Settings,
        readings: &'a Readings<'r>,
        portal: Option<Ipv4Prefix>,
    ) -> Self {
        Self {
            board,
            unit,
            settings,
            readings,
            portal,
            flash: Mutex::new(()),
            updated: Cell::new(false),
        }
    }

    pub(crate) fn is_updated(&self) -> bool {
        self.updated.get()
    }

    fn about(&self) -> About<'_> {
        About {
            name: &self.settings.name,
            version: self.unit.version,
            setting_up: self.portal.is_some(),
            trouble: self.readings.trouble.get(),
        }
    }

    async fn save(
        &self,
        request: &Request<'_>,
        Json(mut settings): Json<Settings>,
    ) -> Result<Status, Error> {
        settings.check()?;
        // The page is never told the passphrase, so it cannot send it back.
        if settings.passphrase.is_empty() && settings.network == self.settings.network {
            settings.passphrase.clone_from(&self.settings.passphrase);
        }
        self.board.save(&settings).await;
        request.control().stop();
        Ok(Status::NO_CONTENT)
    }

    async fn update(&self, request: &Request<'_>) -> Result<impl Respond, Error> {
        let turn = self.flash.try_lock().ok().filter(|_| !self.is_updated());
        let _turn = turn.ok_or(Error::new(Status::CONFLICT, "Another update is under way."))?;
        let expected = request.header("SHA-256").and_then(Expected::sha256_hex);
        let expected = expected.ok_or(Error::new(
            Status::BAD_REQUEST,
            "The field SHA-256 is missing.",
        ))?;
        let buffer = &mut [0; 512];
        let mut writer = Writer::new(
            self.board.spare_flash(),
            buffer,
            expected.length(request.content_length()),
        );
        let image = writer.receive(request.body()?, |_| {}).await?;
        if !self.board.install(image).await {
            return Err(Error::new(
                Status::FORBIDDEN,
                "This is not firmware for this device.",
            ));
        }
        self.updated.set(true);
        request.control().stop();
        Ok(Status::NO_CONTENT)
    }
}

/// Leads a phone to the first page, while the device is an access point.
struct Portal(Option<Ipv4Prefix>);

impl Middleware for Portal {
    async fn call(&self, request: &Request<'_>, next: impl Next) -> Result<(), Error> {
        match self.0 {
            Some(own) => CaptivePortal::new(own).call(request, next).await,
            None => next.run(request).await,
        }
    }
}

/// Asks for this password, and only over HTTPS.
struct Owner<'a>(&'a str);

impl Middleware for Owner<'_> {
    async fn call(&self, request: &Request<'_>, next: impl Next) -> Result<(), Error> {
        if request.connection::<Negotiated>().is_some() {
            return BasicAuth::user("admin", self.0)
                .realm("Sensor")
                .call(request, next)
                .await;
        }
        let host = request.host().trim_end_matches(":80");
        let secure =
            heapless::format!(96; "https://{host}/settings").map_err(|_| Status::BAD_REQUEST)?;
        request.respond(Redirect::see_other(secure)).await
    }
}
