//! Python's values as JSON, and back.
//!
//! What JSON has no form for becomes its `repr`, so that the library refuses it by the field's name.

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};
use serde_json::{Map, Value};

/// Beyond the nesting of any model's arrays, and well within the stack.
const MAX_DEPTH: usize = 40;

pub(crate) fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    convert(object, &mut Vec::new())
}

/// `holders` are the addresses of the containers that the object is inside.
fn convert(object: &Bound<'_, PyAny>, holders: &mut Vec<usize>) -> PyResult<Value> {
    if let Some(value) = plain(object) {
        return Ok(value);
    }
    let address = object.as_ptr().addr();
    if holders.len() > MAX_DEPTH || holders.contains(&address) {
        return Ok("...".into());
    }
    holders.push(address);
    let value = compound(object, holders);
    holders.pop();
    value
}

fn plain(object: &Bound<'_, PyAny>) -> Option<Value> {
    if object.is_none() {
        Some(Value::Null)
    } else if let Ok(real) = object.cast::<PyFloat>() {
        Some(number(real.value()))
    } else if let Ok(truth) = object.cast::<PyBool>() {
        Some(truth.is_true().into())
    } else if object.is_instance_of::<PyInt>() {
        let signed = object.extract::<i64>().map(Value::from);
        signed.or_else(|_| object.extract::<u64>().map(Value::from)).ok()
    } else {
        object.cast::<PyString>().ok().map(|text| text.to_string_lossy().into())
    }
}

fn compound(object: &Bound<'_, PyAny>, holders: &mut Vec<usize>) -> PyResult<Value> {
    let py = object.py();
    if let Ok(dict) = object.cast::<PyDict>() {
        let mut fields = Map::new();
        // A copy, since converting a value may run code that changes the dict.
        for (key, value) in dict.copy()? {
            fields.insert(key.str()?.to_string_lossy().into(), convert(&value, holders)?);
        }
        return Ok(fields.into());
    }
    let is_list = object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>();
    if is_list || object.get_type().name()? == "range" {
        return object.try_iter()?.map(|item| convert(&item?, holders)).collect();
    }
    let simpler =
        py.import(intern!(py, "pasoa._values"))?.call_method1(intern!(py, "plain"), (object,))?;
    if !simpler.get_type().is(object.get_type()) {
        return convert(&simpler, holders);
    }
    match object.extract::<f64>() {
        Ok(real) => Ok(number(real)),
        Err(_) => Ok(object.repr()?.to_string_lossy().into()),
    }
}

/// NaN is missing, and an infinity is not.
fn number(real: f64) -> Value {
    if real.is_infinite() { real.to_string().into() } else { real.into() }
}

pub(crate) fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Number(number) => match number.as_i128() {
            Some(whole) => whole.into_bound_py_any(py),
            None => number.as_f64().into_bound_py_any(py),
        },
        Value::String(text) => text.into_bound_py_any(py),
        Value::Array(items) => {
            let items = items.iter().map(|item| to_python(py, item));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Object(fields) => {
            let dict = PyDict::new(py);
            for (name, value) in fields {
                dict.set_item(name, to_python(py, value)?)?;
            }
            Ok(dict.into_any())
        }
    }
}
