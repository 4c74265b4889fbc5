//! A reply that is no JSON.

use axum::body::Body;
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};

use crate::web::openapi::{Describe, Operation};

pub struct Download {
    pub media_type: &'static str,
    /// The end of the header that names the file, if a browser is to save it.
    pub file_name: Option<String>,
    pub body: Body,
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let mut response = ([(header::CONTENT_TYPE, self.media_type)], self.body).into_response();
        if let Some(name) = self.file_name
            && let Ok(value) = HeaderValue::try_from(format!("attachment; {name}"))
        {
            response.headers_mut().insert(header::CONTENT_DISPOSITION, value);
        }
        response
    }
}

impl Describe for Download {
    fn describe(operation: &mut Operation) {
        operation.gives_file();
    }
}
